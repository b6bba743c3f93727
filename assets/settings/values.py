"""Types of settings that may be written as in a file or as on the command line."""

import re
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator

from ...models.errors import InputError

Item = TypeVar("Item")
EARLIEST_YEAR, LATEST_YEAR = 1500, 2500


def _split(value: Any) -> Any:
    if isinstance(value, str):
        parts = [part.strip() for part in value.split(",") if part.strip()]
        if not parts:
            raise ValueError("is empty; name at least one, or leave it out")
        return parts
    return [value] if isinstance(value, int | float) else value


def _expand_origins(value: Any) -> Any:
    if not isinstance(value, str) or ":" not in value:
        return _split(value)
    match = re.fullmatch(r"\s*(\d{4}):(\d{4})(?::([1-9]\d*))?\s*", value)
    if not match or match[1] > match[2]:
        raise ValueError(f"{value!r} is not FIRST:LAST[:STEP], such as 1989:2009 or 1994:2014:2")
    return list(range(int(match[1]), int(match[2]) + 1, int(match[3] or 1)))


def checked(check: Callable[[str], str]) -> AfterValidator:
    """Let Pydantic report one of Farr's own checks under the setting's name."""

    def validate(value: str) -> str:
        try:
            return check(value)
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None

    return AfterValidator(validate)


def _year(year: int) -> int:
    if not EARLIEST_YEAR <= year <= LATEST_YEAR:
        raise ValueError(f"{year} is not a year from {EARLIEST_YEAR} to {LATEST_YEAR}")
    return year


Year = Annotated[int, AfterValidator(_year)]
Listed = Annotated[
    tuple[Item, ...],
    BeforeValidator(_split),
    AfterValidator(lambda items: tuple(dict.fromkeys(items))),
]
Origins = Annotated[
    tuple[Year, ...],
    BeforeValidator(_expand_origins),
    AfterValidator(lambda years: tuple(sorted(set(years)))),
]
