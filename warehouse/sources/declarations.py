"""What a user declares about files of counts or weekly deaths, where a guess will not do."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from ...models.errors import InputError
from . import limits
from .vocabulary.ages import parse_ages
from .vocabulary.codes import code_for
from .vocabulary.labels import column_labels

IGNORE, SUM = "ignore", "sum"
ROLES = (
    *("year", "age", "sex", "territory", "birth year", "measure", "value"),
    *("week", "week ending", "week starting", SUM, IGNORE),
)
"""What a column may hold, besides counts that are named as in `female deaths` or `male 2020`."""
DAYS = {"1 January": "january", "mid-year": "midyear", "31 December": "december"}


def _meaning(text: str) -> str:
    if text not in ROLES and not column_labels(text):
        raise ValueError(
            f"{text!r} is not what a column can hold. Write one of {', '.join(ROLES)}, or name "
            "its counts, as in deaths, exposure, population, female or male deaths"
        )
    return text


def _ages(text: str) -> str:
    if text != IGNORE and not parse_ages(text):
        raise ValueError(f"{text!r} is not an age. Write it like 0, 1-4, 90+, total or unknown")
    return text


def _territory(text: str) -> str:
    if not code_for(text):
        raise ValueError("a territory's name needs a letter or a digit")
    return text


class DeclaredLayout(BaseModel):
    """How to read the files whose names match a pattern. What is left out is guessed."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    holds: Literal["deaths", "exposure", "population", "rate", "nothing"] | None = None
    territory: Annotated[str, AfterValidator(_territory)] | None = None
    sex: Literal["female", "male"] | None = None
    year: Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)] | None = None
    first_row: Annotated[int, Field(ge=1)] | None = None
    last_row: Annotated[int, Field(ge=1)] | None = None
    header: bool = True
    columns: dict[str, Annotated[str, AfterValidator(_meaning)]] = {}
    """By heading, or by place as in `#3`."""
    keep: dict[str, str | list[str]] = {}
    """By column, the labels of the rows to read."""
    sexes: dict[str, Literal["female", "male", "total", "unknown", "ignore"]] = {}
    ages: dict[str, Annotated[str, AfterValidator(_ages)]] = {}
    years: dict[str, str] = {}
    labels: dict[str, str] = {}
    """What to read in place of any other text."""
    population_date: (
        Literal["1 January", "mid-year", "31 December", "start of quarter", "end of quarter"] | None
    ) = None
    age_definition: Literal["last birthday", "reached"] | None = None
    decimal: Literal[".", ","] | None = None
    unit: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    """What each number is multiplied by."""
    totals: Literal["check", "share", "ignore"] = "check"
    history: Literal["replace", "join"] = "replace"
    """What becomes of the earlier years that HMD has for the same territory."""

    def stated(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)


Layouts = Mapping[str, DeclaredLayout | Mapping[str, Any]]
"""By file pattern, such as `deaths_*.csv` or, for some sheets only, `book.xlsx#Table 1`."""


def checked_layouts(layouts: Layouts | None) -> dict[str, DeclaredLayout]:
    checked = {}
    for pattern, layout in (layouts or {}).items():
        try:
            checked[pattern] = DeclaredLayout.model_validate(layout)
        except ValidationError as error:
            fault = error.errors()[0]
            key, cause = ".".join(map(str, fault["loc"])), fault["msg"]
            if fault["type"] == "extra_forbidden":
                cause = f"there is no such key. They are {', '.join(DeclaredLayout.model_fields)}"
            cause = cause.removeprefix("Value error, ")
            raise InputError(f"The layout of {pattern}, {key}: {cause}.") from None
    return checked


def _merged(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    tables = {key for key in first.keys() & second.keys() if isinstance(first[key], dict)}
    return {**first, **second, **{key: first[key] | second[key] for key in tables}}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _matches(pattern: str, *names: str) -> bool:
    pattern = pattern.casefold().replace("\\", "/")
    return any(name == pattern or fnmatchcase(name, pattern) for name in map(str.casefold, names))


@dataclass(frozen=True, eq=False)
class Declared:
    """All that is declared of one file or sheet."""

    pattern: str
    """One that matches it alone."""
    layout: DeclaredLayout

    def advice(self, lead: str = "To settle it, declare", /, **keys: Any) -> str:
        """The end of a refusal: the declaration so far, with these keys, as lines of farr.toml."""
        lines = [f"{k} = {_toml(v)}" for k, v in _merged(self.layout.stated(), keys).items()]
        return "\n".join(
            [f" {lead} in farr.toml:\n", f"[layouts.{_toml(self.pattern)}]", *lines, ""]
        )


def declared_for(name: str, layouts: Layouts, sheet: str | None = None) -> Declared:
    """The patterns that match add up, and the later outranks the earlier.

    Where some sheets of a workbook are named, the others hold nothing.
    """
    file, stated = PurePosixPath(name).name, {}
    names_sheets = is_named = False
    for pattern, layout in checked_layouts(layouts).items():
        files, _, sheets = (pattern, "", "") if _matches(pattern, file) else pattern.partition("#")
        if _matches(files, file, name):
            is_ours = bool(sheets and sheet and _matches(sheets, sheet.strip()))
            names_sheets, is_named = names_sheets or bool(sheets), is_named or is_ours
            if is_ours or not sheets:
                stated = _merged(stated, layout.model_dump(exclude_unset=True))
    if sheet and names_sheets and not is_named:
        stated["holds"] = "nothing"
    own = re.sub(r"([*?[])", r"[\1]", f"{file}#{sheet.strip()}" if sheet and is_named else file)
    return Declared(own, DeclaredLayout(**stated))


def is_declared(name: str, layouts: Layouts) -> bool:
    """Whether a pattern without wildcards names the file, which then has to be read."""
    names = {name.casefold(), PurePosixPath(name).name.casefold()}
    return any(pattern.partition("#")[0].casefold() in names for pattern in layouts)


def matching(layouts: Layouts, names: Collection[str]) -> dict[str, dict[str, Any]]:
    """The patterns that match any of these files, in their order, as plain data."""
    return {
        pattern: layout.model_dump(exclude_unset=True)
        for pattern, layout in checked_layouts(layouts).items()
        if any(
            _matches(files, name, PurePosixPath(name).name)
            for name in names
            for files in (pattern, pattern.partition("#")[0])
        )
    }


def combined(first: Layouts, second: Layouts) -> dict[str, dict[str, Any]]:
    """As plain data. The second outranks the first."""
    below, above = (
        {
            pattern: one.model_dump(exclude_unset=True)
            for pattern, one in checked_layouts(given).items()
        }
        for given in (first, second)
    )
    kept = {pattern: layout for pattern, layout in below.items() if pattern not in above}
    return kept | {pattern: _merged(below.get(pattern, {}), own) for pattern, own in above.items()}
