"""Eurostat's assumptions for mortality rates (`proj_23naasmr` and its like): TSV or SDMX-CSV.

Eurostat's age is the one reached during the year, so a rate labelled x belongs to a year of birth
and to lives who are, on average, exactly x. It is converted to completed age before it is stored.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from math import exp
from pathlib import PurePath

from ....models.errors import InputError
from ....models.official.table import Figure, OfficialSeries
from ..grid import Grid
from ..number_style import NumberStyle
from ..vocabulary.ages import NO_AGE, OPEN, parse_ages
from ..vocabulary.sexes import sex_of
from ..vocabulary.territories import BY_EUROSTAT_CODE, BY_EUROSTAT_NAME
from . import cells
from .cells import Entries, Sieve, Unusable, plain
from .credits import EUROSTAT

BASELINE = "baseline"
# Eurostat's other variants change fertility or migration, and repeat the baseline's mortality.
_VARIANTS = {"bsl": BASELINE, "baselineprojections": BASELINE} | dict.fromkeys(
    ("lmrt", "sensitivitytestlowermortality"), "lower mortality"
)
_DIMENSIONS = ("projection", "geo", "sex", "age")
_TIME, _VALUE = ("timeperiod", "time"), ("obsvalue", "values", "value")
_DATASET = ("dataflow", "structureid")
_FLAGS = re.compile(r"\s*(@C|[a-z]+)$")
_LAST_SINGLE_AGE = 99

# A row, its labels in the order of _DIMENSIONS, and the column of each year's rate.
_Rows = Iterator[tuple[int, list[str], dict[int, int]]]


def completed_age_probabilities(reached: Mapping[int, float]) -> dict[int, float]:
    """q_x by completed age, from one year's central rates by the age reached in that year.

    In the Lexis diagram, age x is half of the cohort that reaches x and half of the one that
    reaches x + 1, so its rate is the mean of theirs. An age that lacks either is left out.
    """
    rates, last = dict(reached), max(reached)
    if last >= _LAST_SINGLE_AGE and rates.get(last - 1):
        # The open group's rate is far above that of its first age, so carry the trend on instead.
        rates[last + 1] = rates[last] ** 2 / rates[last - 1]
    mx = {age: (rates[age] + rates[age + 1]) / 2 for age in rates if age > 0 and age + 1 in rates}
    if 1 in mx:
        # Most deaths labelled 1 are infants'. These weights give m1 to within 6% from Australia's
        # deaths by Lexis triangle in each decade from 1990, where equal ones are 20% too high.
        mx[1] = rates[1] ** 0.25 * rates[2] ** 0.75
    qx = {age: min(rate / (1 + rate / 2), 1) for age, rate in mx.items()}
    if 0 in rates and 1 in rates:
        # Newborns are at risk for half of their year of birth. The rest of infancy is the hazard
        # from then to age 2, less that of age 1.
        rest = rates[1] + rates[2] / 2 - mx[1] if 1 in mx else rates[1] / 2
        qx[0] = 1 - exp(-rates[0] / 2 - rest)
    return qx


@cache
def _code(label: str) -> str:
    """A download may give codes, labels, or both as `F:Females`."""
    return (
        label.partition(":")[0].strip() if re.match(r"\s*[A-Z0-9_]+ ?:", label) else label.strip()
    )


@cache
def _subject(projection: str, geo: str, sex: str) -> tuple[str, str, str] | None:
    """The variant, population and sex, if they are ones that Farr compares."""
    variant, named = _VARIANTS.get(plain(_code(projection))), sex_of(_code(sex))
    population = BY_EUROSTAT_CODE.get(_code(geo)) or BY_EUROSTAT_NAME.get(plain(geo))
    return (variant, population, named) if variant and population and named else None


def _long_columns(names: list[str]) -> list[int] | None:
    """Of the dimensions, the year and the value."""
    time, value = (next((n for n in some if n in names), "?") for some in (_TIME, _VALUE))
    wanted = (*_DIMENSIONS, time, value)
    return [names.index(name) for name in wanted] if set(wanted) <= set(names) else None


def sieve(names: list[str]) -> Sieve | None:
    if (columns := _long_columns(names)) is None:
        return None
    projection, geo, sex = columns[:3]
    columns += [names.index(name) for name in _DATASET if name in names]
    return Sieve(columns, lambda row: _subject(row[projection], row[geo], row[sex]) is not None)


def read_long(grid: Grid, path: PurePath) -> Entries | None:
    for header, row in enumerate(grid.rows[: cells.HEADER_DEPTH]):
        names = [plain(cell.partition(":")[0]) for cell in row]
        if columns := _long_columns(names):
            flows = {r[names.index(n)] for n in _DATASET if n in names for r in grid.rows[header:]}
            named = " ".join(sorted(flow for flow in flows if "proj_" in flow.lower()))
            return _entries(grid, _long_rows(grid, header, columns), named or path.name)
    return None


def _long_rows(grid: Grid, header: int, columns: list[int]) -> _Rows:
    *dimensions, time, value = columns
    for row in cells.body(grid, header):
        text = grid.rows[row]
        dated = re.fullmatch(r"(2[01][0-9]{2})(-01-01|:\s*\1)?", text[time])
        year = int(dated[1]) if dated else cells.year_at(grid, row, time)
        yield row, [text[column] for column in dimensions], {year: value}


def _labels(row: tuple[str, ...], width: int) -> list[str]:
    """A spreadsheet may have split the first column at its commas."""
    return [label.strip() for label in ",".join(row[:width]).split("\\")[0].split(",")]


def read(grid: Grid, path: PurePath) -> Entries | None:
    header = cells.find_header(grid, lambda names: "geotime" in "".join(names))
    if header is None or not (years := cells.period_columns(grid, header)):
        return None
    names = [name.lower() for name in _labels(grid.rows[header], min(years))]
    if not set(names) >= set(_DIMENSIONS):
        return None
    return _entries(grid, _wide_rows(grid, header, names), path.name)


def _wide_rows(grid: Grid, header: int, names: list[str]) -> _Rows:
    periods = cells.all_period_columns(grid, header)
    years = {year: column for column, (year, _) in periods.items()}
    for row in cells.body(grid, header):
        labels = _labels(grid.rows[row], min(periods))
        if len(labels) != len(names):
            raise InputError(
                f"{grid.place(row)}: {','.join(labels)[:60]!r} does not give {','.join(names)}."
            )
        yield row, [labels[names.index(name)] for name in _DIMENSIONS], years


def _age(grid: Grid, row: int, label: str) -> int | None:
    """None for the open group."""
    first, last = parse_ages(_code(label)) or (-1, -1)
    if first == last >= 0:
        return first
    if last not in (OPEN, NO_AGE):
        raise InputError(
            f"{grid.place(row)}: the age is {label[:40]!r}, where Eurostat writes Y_LT1, Y65 or "
            "Y_GE100."
        )
    return None


@cache
def _number(cell: str) -> float | None:
    text = _FLAGS.sub("", cell)
    return NumberStyle("," if "," in text else ".").parse(text)


def _rate(grid: Grid, row: int, column: int) -> float | None:
    try:
        return cells.checked(_number(grid.rows[row][column]), "mx", grid, row, column)
    except ValueError as error:
        raise InputError(f"{grid.place(row, column)}: {error}.") from None


def _entries(grid: Grid, rows: _Rows, dataset: str) -> Entries:
    named = set(re.findall(r"proj_([0-9]{2})n([a-z]*)", dataset.lower()))
    if len(named) > 1 or any(table != "aasmr" for _, table in named):
        raise Unusable("it is a Eurostat table, but not one of mortality rates (proj_..naasmr)")
    schedules: dict[tuple[tuple[str, str, str], int], dict[int, float]] = defaultdict(dict)
    for row, (projection, geo, sex, label), years in rows:
        age, subject = _age(grid, row, label), _subject(projection, geo, sex)
        if age is None or subject is None:
            continue
        for year, column in years.items():
            rate = _rate(grid, row, column)
            if rate is not None and schedules[subject, year].setdefault(age, rate) != rate:
                raise InputError(
                    f"{grid.place(row, column)}: an earlier row gives another rate for this "
                    "projection, country, sex, age and year. Remove one."
                )
    _number.cache_clear()
    first_year = min((year for _, year in schedules), default=0)
    edition = 2000 + int(named.pop()[0]) if named else {2022: 2023}.get(first_year, first_year)
    for ((variant, population, sex), year), reached in schedules.items():
        about = (EUROSTAT, str(edition), variant, population, sex)
        series = OfficialSeries(*about, "qx", "period", variant == BASELINE)
        for age, value in completed_age_probabilities(reached).items():
            yield series, Figure(year, age, value, year < edition)
