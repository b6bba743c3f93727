"""The UK's Office for National Statistics: workbooks of e_x and q_x, and mortality assumptions."""

import re
from pathlib import PurePath

from ....models.errors import InputError
from ....models.official.table import Figure, OfficialSeries
from ..grid import Grid
from ..vocabulary.territories import ONS_TERRITORIES
from . import cells
from .cells import Entries, Unusable
from .credits import ONS

PER = 100_000
PRINCIPAL = "principal"
# The middle letter of ONS's three-letter variant codes is the mortality assumption.
_VARIANTS = {"p": PRINCIPAL, "h": "high life expectancy", "l": "low life expectancy"}
_OTHER_VARIANT = re.compile(r"variant|age structure|no .{0,30}improvement|(high|low) population")
_SEX_CODES = {"1": "male", "2": "female"}
_BIRTH = -1


def _name_words(path: PurePath) -> list[str]:
    return re.findall(r"[a-z]+", path.stem.lower())


def _territory(texts: list[str], path: PurePath) -> str | None:
    """From the first text that names one, or else from the file's name."""
    named = [
        (name, code)
        for text in texts
        for name, prefix, code in ONS_TERRITORIES
        if name in text.replace("&", "and") or (prefix == "uk" and re.search(r"\buk\b", text))
    ]
    words = _name_words(path)
    named += [
        (name, code)
        for name, prefix, code in ONS_TERRITORIES
        if name in " ".join(words) or any(re.fullmatch(rf"{prefix}(p[phl]p.*)?", w) for w in words)
    ]
    if named and named[0][1] is None:
        raise Unusable(f"it is for {named[0][0].title()}, which is not one of HMD's populations")
    return named[0][1] if named else None


def _variant(texts: list[str], path: PurePath) -> str | None:
    for text in (*texts, " ".join(_name_words(path))):
        if named := re.search(r"(high|low) life expectancy|principal", text):
            return named[0]
    codes = (re.match(r"(?:uk|ew|sc|ni)?p([phl])p", word) for word in _name_words(path))
    return next((_VARIANTS[code[1]] for code in codes if code), None)


def _table_header(grid: Grid) -> int | None:
    """The row of years that stands above a column of ages."""
    for row in range(min(len(grid.rows) - 1, cells.HEADER_DEPTH)):
        label = " ".join(above[0] for above in grid.rows[max(row - 1, 0) : row + 1]).lower()
        years = cells.period_columns(grid, row)
        if 0 not in years and years and re.search(r"\bage\b", label):
            return row
    return None


def _sheet_subject(grid: Grid, header: int) -> tuple[str, str, str] | None:
    """The sex, basis and measure, from the sheet's name or else from its titles."""
    texts = [(grid.sheet or "").lower().replace("_", " "), cells.titles(grid, header)]
    sex = next(filter(None, map(cells.sex_named_in, texts)), None)
    basis = re.search(r"\b(period|cohort)\b", " ".join(texts))
    measure = re.search(
        r"\b(ex|expectations?|expectancy)\b|\b(qx|mortality rates)\b", " ".join(texts)
    )
    if sex is None or basis is None or measure is None:
        return None
    return sex, basis[1], "ex" if measure[1] else "qx"


def read_sheet(grid: Grid, path: PurePath, cover: str) -> Entries | None:
    """`cover` is the top of the workbook's first sheet, which may hold what the titles lack."""
    if (header := _table_header(grid)) is None or not (subject := _sheet_subject(grid, header)):
        return None
    return _sheet_entries(grid, header, subject, path, cover)


def _sheet_entries(
    grid: Grid, header: int, subject: tuple[str, str, str], path: PurePath, cover: str
) -> Entries:
    sex, basis, measure = subject
    texts = [cells.titles(grid, header), cover]
    based = re.search(r"(20[0-9]{2})[\s_-]*based", " ".join([*texts, path.name.lower()]))
    population = _territory(texts, path)
    if based is None or population is None:
        raise Unusable(
            "it is laid out as an ONS table, but its titles do not give both the territory and "
            "the edition, as in 'United Kingdom, 2020-based'"
        )
    base, variant = int(based[1]), _variant(texts, path)
    if variant is None and _OTHER_VARIANT.search(" ".join([*texts, *_name_words(path)])):
        raise Unusable(
            "it is an ONS variant other than principal, high or low life expectancy. Give it as a "
            "long table, with the variant's name"
        )
    variant = variant or PRINCIPAL
    series = OfficialSeries(
        ONS, str(base), variant, population, sex, measure, basis, variant == PRINCIPAL
    )
    # Cohort q_x are set out by year of birth; by calendar year they would be the period ones.
    heading = (
        " ".join([texts[0], *grid.rows[header]]).lower().replace("birth year", "year of birth")
    )
    by_birth_year = basis == "cohort" and (measure == "qx" or "year of birth" in heading)
    years = cells.all_period_columns(grid, header)
    for row in cells.body(grid, header):
        age = cells.age_at(grid, row, 0)
        for column, (year, _) in years.items():
            value = cells.value_at(grid, row, column, measure, PER if measure == "qx" else 1)
            if value is not None:
                reached = year + age * by_birth_year
                # Even a past year's cohort expectancy rests on projected rates.
                estimate = reached <= base and (basis == "period" or measure == "qx")
                yield series, Figure(reached, age, value, estimate)


def read_assumptions(grid: Grid, path: PurePath) -> Entries | None:
    header = cells.find_header(grid, lambda names: names[:2] == ["sex", "age"])
    if header is None or not (periods := cells.period_columns(grid, header)):
        return None
    if any(last != first + 1 for first, last in periods.values()):
        return None
    # A projection's workbook lays out its births, deaths and migrants in the same way.
    if grid.sheet and re.search("fertil|migra|birth|death|popul|cross", grid.sheet.lower()):
        return None
    return _assumption_entries(grid, header, path)


def _mid_year_rates(grid: Grid, header: int) -> dict[tuple[str, int, int], float]:
    """By sex, age last birthday at the start, and the year in whose middle the period starts."""
    periods, rates, seen = cells.all_period_columns(grid, header), {}, set()
    for row in cells.body(grid, header):
        sex = _SEX_CODES.get(grid.rows[row][0]) or cells.sex_at(grid, row, 0)
        age = _BIRTH if grid.rows[row][1].lower() == "birth" else cells.age_at(grid, row, 1)
        if (sex, age) in seen:
            raise InputError(f"{grid.place(row)}: this sex and age came before. Remove one row.")
        seen.add((sex, age))
        for column, (year, _) in periods.items():
            if sex and (value := cells.value_at(grid, row, column, "qx", PER)) is not None:
                rates[sex, age, year] = value
    if not any(age == _BIRTH for _, age in seen):
        raise Unusable("it is laid out as ONS's mortality assumptions, but has no Birth row")
    return rates


def _assumption_entries(grid: Grid, header: int, path: PurePath) -> Entries:
    """Calendar-year q at exact age x, from the two mid-year periods that overlap the year."""
    rates = _mid_year_rates(grid, header)
    texts = [cells.titles(grid, header)]
    if (variant := _variant(texts, path)) is None:
        raise Unusable(
            "it holds ONS's mortality assumptions, but only its name can say which. Put ppp "
            "(principal), php (high) or plp (low life expectancy) in the name"
        )
    population = _territory(texts, path) or "GBR_NP"
    base = min(cells.period_columns(grid, header).values())[0]
    for (sex, age, year), starting in rates.items():
        if (ending := rates.get((sex, age - 1, year - 1))) is None:
            continue
        # The Birth row covers only the half year to age one half, but holds most infant deaths.
        qx = 1 - (1 - ending) * (1 - starting / 2) if age == 0 else (ending + starting) / 2
        about = (ONS, str(base), variant, population, sex)
        yield OfficialSeries(*about, "qx", "period", variant == PRINCIPAL), Figure(year, age, qx)
