"""UN World Population Prospects: wide files of e0, and the UN's own long downloads."""

import re
from pathlib import PurePath

from ....models.official.table import Figure, OfficialSeries
from ..grid import Grid
from ..vocabulary.territories import BY_ISO3, BY_UN_CODE
from . import cells
from .cells import Entries, Sieve, Unusable
from .credits import UN

MEDIAN = "median"
# The UN's "Median PI" is kept apart: it can differ from the medium variant in the last digits.
_VARIANTS = {"medium": MEDIAN, "estimates": MEDIAN, "median pi": "median pi"}
_WIDE_NAME = re.compile(r"e0([fm])(proj)?(?:(80|95)([lu]))?(?![a-z0-9])", re.I)
_EDITION = re.compile(r"wpp[\s_-]?(20[0-9]{2})", re.I)
_EXPECTANCY = re.compile(r"le(x|[0-9]+)(female|male)")
_LONG_KEYS = {"iso3code", "variant", "time"}
_LONG_COLUMNS = _LONG_KEYS | {"sex", "agegrpstart", "agegrpspan", "qx", "ex"}


def sieve(names: list[str]) -> Sieve | None:
    if not _LONG_KEYS.issubset(names):
        return None
    country = names.index("iso3code")
    needed = [i for i, n in enumerate(names) if n in _LONG_COLUMNS or _EXPECTANCY.fullmatch(n)]
    return Sieve(needed, lambda row: row[country].strip() in BY_ISO3)


def without_other_countries(content: bytes) -> bytes:
    """A long download that is already in memory, with the lines that `sieve` drops left blank."""
    header, *lines = content.splitlines(keepends=True) or [b""]
    if b"ISO3_code" not in header:
        return content
    ours = re.compile(rb"\b(?:%b)\b" % "|".join(BY_ISO3).encode())
    return header + b"".join(line if ours.search(line) else b"\n" for line in lines)


def _named_edition(path: PurePath) -> int | None:
    named = _EDITION.findall(f"{path.parent.name}/{path.name}")
    return int(named[-1]) if named else None


def _middle(first: int, last: int) -> tuple[int, int]:
    """A period's year and span. 2020-2025 is centred on the start of 2023."""
    if last - first not in (0, 5):
        raise Unusable(f"{first}-{last} is neither one year nor five")
    return (first, 1) if first == last else (first + 3, 5)


def read_wide(grid: Grid, path: PurePath) -> Entries | None:
    header = cells.find_header(grid, lambda names: "countrycode" in names)
    if header is None or not cells.period_columns(grid, header):
        return None
    return _wide_entries(grid, header, path)


def _wide_entries(grid: Grid, header: int, path: PurePath) -> Entries:
    if not (name := _WIDE_NAME.search(path.name)):
        raise Unusable(
            "it is laid out as a UN table, but only its name can say what it holds. Keep the "
            "UN's name, such as e0Fproj.txt or e0Mproj80l.txt"
        )
    letter, projected, level, side = (part and part.lower() for part in name.groups())
    periods = cells.all_period_columns(grid, header)
    first, last = min(periods.values())
    # Yearly editions project from their own year; the one of 2019 from 2020-2025.
    implied = (first if first == last else first - 1) if projected else None
    if (edition := _named_edition(path) or implied) is None:
        raise Unusable("its edition is unknown. Put it in a folder named like wpp2024")
    variant = f"{'lower' if side == 'l' else 'upper'} {level}" if level else MEDIAN
    sex = "female" if letter == "f" else "male"
    code = cells.columns_of(grid, header)["countrycode"]
    for row in cells.body(grid, header):
        if population := BY_UN_CODE.get(grid.rows[row][code].removesuffix(".0").lstrip("0")):
            series = OfficialSeries(
                UN, str(edition), variant, population, sex, "ex", "period", not level
            )
            for column, period in periods.items():
                year, span = _middle(*period)
                if (value := cells.value_at(grid, row, column, "ex")) is not None:
                    yield series, Figure(year, 0, value, not projected, span)


def read_long(grid: Grid, path: PurePath) -> Entries | None:
    header = cells.find_header(grid, _LONG_KEYS.issubset)
    return None if header is None else _long_entries(grid, header, path)


def _long_edition(grid: Grid, header: int, path: PurePath) -> int:
    """From the file's name or else, for a file of projections alone, their first year."""
    if edition := _named_edition(path):
        return edition
    columns = cells.columns_of(grid, header)
    years = [
        int(row[columns["time"]][:4])
        for row in grid.rows[header + 1 :]
        if row[columns["time"]][:4].isdecimal() and row[columns["variant"]].lower() != "estimates"
    ]
    first = min(years, default=0)
    if first < 2022:  # the first edition with ISO3_code
        raise Unusable("its edition is unknown. Keep WPP2024, or the like, in the file's name")
    return first


def _long_values(grid: Grid, row: int, columns: dict[str, int]) -> list[tuple[str, str, int, int]]:
    """The sex, measure, age and column of each value in a row."""
    if "agegrpstart" not in columns:
        named = ((_EXPECTANCY.fullmatch(name), column) for name, column in columns.items())
        return [(m[2], "ex", int(m[1].replace("x", "0")), column) for m, column in named if m]
    if (sex := cells.sex_at(grid, row, columns["sex"])) is None:
        return []
    age = cells.age_at(grid, row, columns["agegrpstart"])
    return [(sex, m, age, columns[m]) for m in ("ex", "qx") if m in columns]


def _long_entries(grid: Grid, header: int, path: PurePath) -> Entries:
    columns = cells.columns_of(grid, header)
    by_age = {"agegrpstart", "sex"} <= columns.keys() and {"qx", "ex"} & columns.keys()
    if not by_age and ("agegrpstart" in columns or not any(map(_EXPECTANCY.fullmatch, columns))):
        raise Unusable("it is a UN table with neither life expectancy nor q_x by sex")
    edition = _long_edition(grid, header, path)
    rows = [r for r in cells.body(grid, header) if grid.rows[r][columns["iso3code"]] in BY_ISO3]
    # The q of a five-year group, or of the open one, is not a yearly probability.
    ages = {grid.rows[row][columns["agegrpstart"]] for row in rows} if by_age else set()
    abridged = {"1", "5", "10"} <= ages and "2" not in ages
    for row in rows:
        text = grid.rows[row]
        variant = text[columns["variant"]].lower()
        variant = _VARIANTS.get(variant, variant.removesuffix(" pi"))
        span = columns.get("agegrpspan")
        yearly_q = not abridged if span is None else grid.number(row, span) == 1
        year = cells.year_at(grid, row, columns["time"])
        for sex, measure, age, column in _long_values(grid, row, columns):
            value = cells.value_at(grid, row, column, measure)
            if value is not None and (measure == "ex" or (yearly_q and value < 1)):
                about = (UN, str(edition), variant, BY_ISO3[text[columns["iso3code"]]], sex)
                series = OfficialSeries(*about, measure, "period", variant == MEDIAN)
                yield series, Figure(year, age, value, year < edition)
