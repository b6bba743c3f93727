"""Choose each sex's series in the files given, and check that it is what it is taken for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from textwrap import shorten

import numpy as np

from ....models.axes import SEXES, Array, Sex
from ....models.bases.base_table import LEAST_LAST_AGE, AgeDefinition, BaseTable
from ....models.bases.improvement import ImprovementForm, Scale
from ....models.errors import InputError
from ....models.life_tables.period import probability
from .. import limits
from ..decoding import decode_text
from ..grid import is_binary_table, read_grids
from .layouts import sheet_series
from .series import ULTIMATE_ONLY, RateSeries, sex_of_file, words_of
from .xtbml import read_xtbml

_QX = re.compile(r"\b(n?qx?|q x|probability|probabilities)\b")
_MX = re.compile(r"\b(n?mx|m x|central (death )?rates?)\b")
_FORCE = re.compile(r"\b(mu|μ|force|hazard)\b")
_IMPROVEMENT = re.compile(r"improvement|\bscale\b|trend")
_TREND = re.compile(r"trend|\bF(_\d)?\([xy]\)", re.I)
_OTHER_COLUMN = re.compile(r"\b(l ?x|d ?x|e ?x|a ?x|t ?x|p ?x|deaths|exposure)$")
_BASE_YEAR = re.compile(r"(?:base year\D{0,12}(?:\d{1,2}\D{1,12})?|qx? ?\()(\d{4})\b", re.I)
_HALF_YEAR_AGES = {
    "last": re.compile(r"(?i:age last birthday)|\bALB\b"),
    "next": re.compile(r"age next birthday", re.I),
}
_UNITS = (
    (re.compile(r"per 100[ ,.]?000|per hundred thousand", re.I), 1e5),
    (re.compile(r"per 1[ ,.]?000\b|per thousand|per mille|‰|\b1[ ,.]?000 ?q", re.I), 1e3),
    (re.compile(r"(?<!\d)(?<!\d )(%|per ?cent\b)", re.I), 1e2),
)
# No table of mortality is outside these, but one of improvement or of survival is.
_OLD_AGE, _LEAST_OLD_AGE_QX = 95, 0.03
_MIDDLE_AGE, _MOST_MIDDLE_AGE_QX = 80, 0.6
_MOST_TYPICAL_IMPROVEMENT = 0.1


@dataclass(frozen=True)
class TableFile:
    """A file, the sex that it is for if it does not say, and words that pick one of its tables."""

    path: Path
    sex: Sex | None = None
    words: str = ""

    @classmethod
    def parse(cls, text: "str | Path | TableFile") -> "TableFile":
        """From `[female=|male=]FILE[#WORDS]`."""
        if not isinstance(text, str):
            return text if isinstance(text, TableFile) else cls(text)
        sex: Sex | None = next((sex for sex in SEXES if text.startswith(f"{sex}=")), None)
        text = text.removeprefix(f"{sex}=") if sex else text
        file, words = text, ""
        if "#" in Path(text).name and not Path(text).expanduser().exists():
            file, _, words = text.rpartition("#")
        return cls(Path(file).expanduser(), sex, words)

    def __str__(self) -> str:
        prefix, suffix = f"{self.sex}=" if self.sex else "", f"#{self.words}" if self.words else ""
        return f"{prefix}{self.path}{suffix}"


Files = str | Path | TableFile | Sequence[str | Path | TableFile]


def _all_series(path: Path) -> tuple[list[RateSeries], list[str]]:
    try:
        limits.check_size(path.name, path.stat().st_size, limits.MAX_FILE_BYTES)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Give an XTbML, CSV or Excel file."
        ) from None
    if (
        not is_binary_table(content)
        and "<XTbML" in (text := decode_text(path.name, content))[:2000]
    ):
        return read_xtbml(path.name, text)
    found, problems = [], []
    for grid in read_grids(path.name, content):
        try:
            found += sheet_series(grid)
        except InputError as error:
            problems.append(error)
    if not found:
        raise next(iter(problems), None) or InputError(
            f"{path.name}: no table of rates was found. It needs a column titled age, and "
            "beside it a column of rates, or one for each sex or calendar year."
        )
    return found, [f"A sheet was not used. {problem}" for problem in problems]


def _plain_label(series: RateSeries) -> str:
    return " ".join(words_of(series.label))


def _narrowed(found: list[RateSeries], *tests: Callable[[str], object]) -> list[RateSeries]:
    for test in tests:
        found = [series for series in found if test(_plain_label(series))] or found
    return found


def _chosen(file: TableFile, is_scale: bool) -> tuple[dict[Sex, RateSeries], list[str]]:
    name, (found, notices) = file.path.name, _all_series(file.path)
    labels = "; ".join(dict.fromkeys(repr(series.label[:90]) for series in found[:16]))
    if wanted := words_of(file.words):
        found = [series for series in found if set(wanted) <= set(words_of(series.label))]
        if not found:
            raise InputError(f"{name}: no table's title has {file.words!r}. It has: {labels}.")
        found = [s for s in found if words_of(s.label)[: len(wanted)] == wanted] or found
    if 0 < len(ultimate := [series for series in found if not series.is_select]) < len(found):
        found, notices = ultimate, [*notices, f"{name}: {ULTIMATE_ONLY}"]
    found = _narrowed(
        found,
        lambda label: not _OTHER_COLUMN.search(label),
        lambda label: "cohort q" not in label,
        _IMPROVEMENT.search if is_scale else lambda label: not _IMPROVEMENT.search(label),
        (lambda label: not _QX.search(label)) if is_scale else _QX.search,
    )
    found = [series for series in found if series.sex] or found
    chosen: dict[Sex, RateSeries] = {}
    for sex in SEXES if file.sex is None else (file.sex,):
        own = [
            s for s in found if (s.sex or file.sex or sex_of_file(file.path.stem)) in (sex, None)
        ]
        if len(own) > 1:
            raise InputError(
                f"{name}: holds several tables for one sex. Add words from the title of one "
                f"after a #, as in '{name}#{shorten(own[-1].label, 60, placeholder='')}'. "
                f"It has: {labels}."
            )
        if own:
            chosen[sex] = own[0]
    if not chosen:
        raise InputError(f"{name}: holds {found[0].sex} rates, but is given for {file.sex} lives.")
    if len(chosen) > len(set(chosen.values())):
        notices.append(
            f"{name} names no sex, so it is used for both. For one alone, write male={name}."
        )
    return chosen, notices


def _in_units(series: RateSeries, values: Array, is_scale: bool) -> Array:
    """XTbML states its unit in a field, and its descriptions speak of other things."""
    if series.in_percent or series.is_scale is not None:
        return values
    unit = next((unit for words, unit in _UNITS if words.search(series.about)), 1)
    if unit > 1 and np.abs(values).max() <= (_MOST_TYPICAL_IMPROVEMENT if is_scale else 1):
        raise InputError(
            f"{series.place}: the title says that the rates are per {unit:,.0f}, but they look "
            "like fractions. Correct the title or the rates."
        )
    return values / unit


def _refuse_cell(series: RateSeries, wrong: Array, first_age: int, values: Array, why: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{series.place}: the rate at age {first_age + column} is {values[row, column]:g}, "
            f"{why}"
        )


def _as_qx(series: RateSeries, first_age: int, values: Array) -> Array:
    label = _plain_label(series)
    if series.is_scale is None and not _QX.search(label):
        if _MX.search(label):
            values = probability(values, 0.5)
        elif _FORCE.search(label):
            values = -np.expm1(-values)
    # Some tables mark the ages after their last with zeros.
    values = values[:, : np.flatnonzero(values.any(axis=0)).max(initial=0) + 1]
    if values[0, 0] >= 1 and values.shape[1] > 1 and np.median(np.diff(values)) < 0:
        raise InputError(
            f"{series.place}: the values fall from {values[0, 0]:,.0f} with age, so they are "
            "survivors l_x. Give probabilities of death, q_x = 1 - l_(x+1) / l_x."
        )
    remedy = "Give q_x as fractions, or put the unit in the title, as in 'qx per 1000'."
    wrong = (values < 0) | (values > 1)
    _refuse_cell(series, wrong, first_age, values, f"which is not a probability. {remedy}")
    ages = first_age + np.arange(values.shape[1])
    for word, wrong in (
        ("low", (ages >= _OLD_AGE) & (values < _LEAST_OLD_AGE_QX)),
        ("high", (ages > 0) & (ages < _MIDDLE_AGE) & (values > _MOST_MIDDLE_AGE_QX)),
    ):
        why = f"too {word} for a probability of death. Correct it, or give a table of q_x."
        _refuse_cell(series, wrong, first_age, values, why)
    return values


def _as_improvement(series: RateSeries, first_age: int, values: Array) -> Array:
    size = np.abs(values)
    typical = max(np.median(size), np.median(size[:, -1]))
    wrong = size >= (_MOST_TYPICAL_IMPROVEMENT if typical > _MOST_TYPICAL_IMPROVEMENT else 1)
    why = (
        "too much for a yearly improvement. Give fractions, 0.015 for 1.5%, or put % in the "
        "title; and check that it is a scale, not a table of q_x or of cumulative factors."
    )
    _refuse_cell(series, wrong, first_age, values, why)
    return values


@dataclass(frozen=True, eq=False)
class _Rates:
    name: str
    by_sex: dict[Sex, tuple[int, Array]]
    first_year: int | None
    about: str
    age_titles: str
    notices: list[str]


def _read(files: Files, is_scale: bool) -> _Rates:
    listed = [files] if isinstance(files, str | Path | TableFile) else files
    chosen: dict[Sex, RateSeries] = {}
    names, notices = [], []
    for file in map(TableFile.parse, listed):
        own, said = _chosen(file, is_scale)
        if twice := sorted(own.keys() & chosen.keys()):
            raise InputError(
                f"{chosen[twice[0]].place} and {file.path.name} both serve {twice[0]} lives. "
                "Give one file for each sex, as female=FILE and male=FILE."
            )
        chosen |= own
        notices += said
        first = next(iter(own.values()))
        titled = first.is_scale is not None and not file.words and len(first.label) < 60
        names.append((titled and first.label) or str(replace(file, path=Path(file.path.name))))
    by_sex, spans = {}, set()
    for sex, series in chosen.items():
        if series.is_scale not in (None, is_scale):
            kinds = ("a table of mortality", "an improvement scale")
            raise InputError(f"{series.place}: is {kinds[not is_scale]}, not {kinds[is_scale]}.")
        first_year, first_age, values = series.dense()
        convert = _as_improvement if is_scale else _as_qx
        by_sex[sex] = first_age, convert(series, first_age, _in_units(series, values, is_scale))
        spans.add((first_year, len(values)))
    name = " and ".join(names)
    if len(spans) > 1:
        raise InputError(f"{name}: the sexes cover different years. Give both the same years.")
    about = " ".join(series.about for series in chosen.values())
    age_titles = " ".join(series.age_title for series in chosen.values())
    return _Rates(name, by_sex, spans.pop()[0], about, age_titles, notices)


def _age_notices(rates: _Rates) -> list[str]:
    """A label alone moves no rate: the CMI's S1 tables carry one, and are by exact age."""
    return [
        f"{rates.name} is labelled by age {which} birthday, but is used as by exact age. If the "
        f"label is right, give --age-definition {which}_birthday or set age_definition; if not, "
        "give exact."
        for which, label in _HALF_YEAR_AGES.items()
        if label.search(f"{rates.age_titles} {rates.about}")
    ]


def read_base_table(
    files: Files,
    base_year: int | None = None,
    *,
    base_date: date | None = None,
    age_definition: AgeDefinition | None = None,
) -> BaseTable:
    """Probabilities of death from one file, or from one for each sex.

    `base_year` dates a table by age, or picks one year of a table by age and year. `base_date`
    does so for rates whose year of age starts on another day than 1 January. `age_definition`
    says how the table counts age, and the result is by exact age.
    """
    if base_date is not None:
        if base_year not in (None, base_date.year):
            raise InputError(f"The base date {base_date} is not in {base_year}. Give one of them.")
        base_year = base_date.year
    rates = _read(files, is_scale=False)
    stated = {int(year) for year in _BASE_YEAR.findall(rates.about)}
    if len(stated) > 1 and not (base_year or rates.first_year):
        raise InputError(f"{rates.name}: the sexes have different base years, {sorted(stated)}.")
    table = BaseTable.of(rates.name, rates.by_sex, rates.first_year or min(stated, default=None))
    if base_year is not None:
        if table.is_generational:
            rates.notices.append(f"Of {table.name}, only the base year {base_year} is used.")
        elif table.first_year not in (None, base_year):
            rates.notices.append(
                f"{table.name} says that its base year is {table.first_year}; {base_year} is used."
            )
        table = table.at_date(base_date) if base_date else table.in_year(base_year)
    if age_definition is None:
        rates.notices.extend(_age_notices(rates))
    else:
        table = table.by_exact_age(age_definition)
    return replace(table, notices=(*rates.notices, *table.notices))


def read_improvement(files: Files, form: ImprovementForm | None = None) -> Scale:
    """Yearly improvements from one file, or from one for each sex.

    Each year a `scale` I multiplies q by 1 - I, a `trend` F by exp(-F), and a `change` C by 1 + C.
    By default the title decides, and values that would make mortality rise for ever are refused.
    """
    rates = _read(files, is_scale=True)
    scale = Scale.of(rates.name, rates.by_sex, rates.first_year)
    last_age = min(first + values.shape[1] - 1 for first, values in rates.by_sex.values())
    if last_age < LEAST_LAST_AGE:
        rates.notices.append(f"{scale.name} ends at age {last_age}, whose rate serves all older.")
    if form is None and scale.worsens:
        raise InputError(
            f"{scale.name}: the improvements are negative, so mortality would rise for ever. If a "
            "negative value means a fall in mortality, give --improvement-form change, or set "
            'improvement_form = "change". If it is meant to rise, give scale or trend.'
        )
    if form is None and _TREND.search(rates.about):
        form = "trend"
        rates.notices.append(f"{scale.name} is read as a trend F: q falls by exp(-F) a year.")
    return replace(scale, notices=tuple(rates.notices)).read_as(form or "scale")
