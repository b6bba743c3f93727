"""Whether a population's files are what their names say, whole, and of one piece."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import polars as pl

from ....models.axes import OPEN_AGE, SEXES
from ....models.count_table import MEASURES
from ....models.findings import Finding
from ..declarations import Declared, DeclaredLayout
from ..hmd.countries import NAMES, hmd_code
from ..hmd.file_names import ITEMS, named_measure
from ..vocabulary.ages import OPEN
from ..vocabulary.codes import code_for
from .cells import Sheet
from .suggestions import UNSURE

_COUNTRY_LETTERS = 3
_HELD = {"rate": "death rates", **dict.fromkeys(("january", "december"), "populations")}


def title_findings(code: str, sheets: Sequence[Sheet]) -> Iterator[Finding]:
    titles = [(sheet.name, sheet.title) for sheet in sheets if sheet.title]
    for name, title in titles:
        if named_measure(name) not in (None, title.measure):
            message = f"{name}: its title says {title.content}, and it was read as that."
            yield Finding("name_and_title_disagree", "warning", message)
    countries = {code_for(title.country): (name, title) for name, title in titles if title.country}
    listed = "; ".join(f"{name} is titled {title.country}" for name, title in countries.values())
    titled = {hmd_code(title.country) for _, title in countries.values()} - {None}
    if len(countries) > 1:
        message = f"The files are of different populations: {listed}. Replace the wrong one."
        yield Finding("different_populations", "error", message)
    elif code in NAMES and any(
        str(t)[:_COUNTRY_LETTERS] != code[:_COUNTRY_LETTERS] for t in titled
    ):
        message = f"{listed}, but its path says {code}, which is {NAMES[code]}. Move or replace it."
        yield Finding("name_and_title_disagree", "error", message)
    elif code in NAMES and titled - {code}:
        message = f"{listed}, but its path says {code}, which is {NAMES[code]}."
        yield Finding("name_and_title_disagree", "warning", message)
    dates = {title.last_modified: name for name, title in titles if title.last_modified}
    if len(dates) > 1 and len(countries) <= 1:
        listed = "; ".join(f"{name} is of {day}" for day, name in dates.items())
        message = f"The files may be from different releases: {listed}. Download them together."
        yield Finding("mixed_releases", "warning", message)


def missing_measures(
    code: str, sheets: Sequence[Sheet], cells: pl.DataFrame, skipped: Collection[str] = ()
) -> Iterator[Finding]:
    """`skipped` are the notices of files that could not be used, which may be the cause."""
    given = set(cells["measure"].unique())
    by_sex = set(cells.filter(pl.col("sex").is_in(SEXES))["measure"].unique())
    if given == by_sex == set(MEASURES):
        return
    sources = {m: cells.filter(measure=m)["source"][0].rpartition(", ")[0] for m in sorted(given)}
    if "population" in given:
        message = (
            f"No exposure: {sources['population']} has a population, but does not say of which "
            "day. Is it of 1 January, of mid-year or of 31 December?"
        )
        declared = next(sheet.declared for sheet in sheets if "population" in sheet.measures)
        lead = "Declare `1 January`, `mid-year` or `31 December`"
        message += declared.advice(lead, population_date=UNSURE)
        yield Finding("undated_population", "error", message)
    wanted = {
        "deaths": given.isdisjoint(("deaths", "rate")),
        "exposure": given.issubset(("deaths",)) or given == {"rate"},
    }
    for measure in (measure for measure, is_missing in wanted.items() if is_missing):
        found = "".join(f" {source} holds {_HELD.get(m, m)}." for m, source in sources.items())
        instead = "death rates" if measure == "deaths" else "populations on 1 January or mid-year"
        message = (
            f"No {measure}.{found} Give a folder that also has the {measure} or {instead}, by "
            f"sex, year and age, such as HMD's {ITEMS[measure]}.txt. {' '.join(skipped)}"
        )
        message = message.strip(" ")
        if not skipped and not any(sheet.title or sheet.is_1x1 for sheet in sheets):
            lead = "If they are in a file of another name, declare the files as one population"
            message += Declared("*", DeclaredLayout()).advice(lead, territory=code)
        yield Finding("missing_file", "error", message)
    for measure in sorted(given - by_sex):
        message = f"{sources[measure]} has only both sexes together. Download the table by sex."
        yield Finding("no_sexes", "error", message)


def _stops_mid_year(sheet: Sheet, last: dict[str, Any]) -> bool:
    schedule = sheet.cells.filter(measure=last["measure"], sex=last["sex"], year=last["year"])
    oldest = OPEN_AGE if sheet.title else min(OPEN_AGE, sheet.cells["age"].to_numpy().max())
    return last["last_age"] != OPEN and schedule["age"].max() == last["age"] < oldest


def cut_off_findings(sheets: Sequence[Sheet], cells: pl.DataFrame) -> Iterator[Finding]:
    """One of HMD's files that stops short of the last age, or of the others' last year."""
    last_year = cells.filter(pl.col("measure").is_in(MEASURES))["year"].max()
    ends = dict(cells.group_by("measure").agg(pl.max("year")).iter_rows())
    for sheet in sheets:
        if sheet.cells.is_empty() or not (sheet.title or sheet.is_1x1):
            continue
        last_line = sheet.cells.filter(pl.col("line") == pl.max("line"))
        last = last_line.sort("year", "age").row(-1, named=True)
        early = sheet.is_1x1 and last["year"] == ends[last["measure"]] != last_year
        if early or _stops_mid_year(sheet, last):
            others = f", while the other counts run to {last_year}" if early else ""
            message = (
                f"{last['source']}{last['line']}: the file is cut off after year {last['year']}, "
                f"age {last['age']}{others}. Copy or download it again."
            )
            yield Finding("cut_off_file", "error", message, year=last["year"], age=last["age"])
