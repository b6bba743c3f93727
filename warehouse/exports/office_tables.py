"""The tables that a statistical office publishes, as Excel, CSV or Parquet."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection
from xlsxwriter import Workbook

from ...models.errors import InputError
from ...models.published.decomposition import split_by_age
from ..catalogue.views import VIEWS
from ..store.artefact import check_name
from .cells import safe_cell
from .credits import data_credits
from .drafts import drafted

Format = Literal["xlsx", "csv", "parquet"]
CHANGE_YEARS = 10
_SPLIT = {
    "comparison": "change (year less other_year), or sex_gap (females less males)",
    "contribution": "Years of the difference in life expectancy that arise in the age group",
}
_TITLES = {
    "complete": "Complete period life tables",
    "abridged": "Abridged period life tables",
    "split_by_age": "Differences in life expectancy, split by age",
    "survivorship": "Survivorship ratios",
}
_VIEWS = {
    "complete": "complete_life_tables",
    "abridged": "abridged_life_tables",
    "survivorship": "survivorship_ratios",
}
_NUMBER_FORMATS = {
    "0.000000": (
        "mx",
        "qx",
        "qx_lower",
        "qx_upper",
        "principal",
        "high",
        "low",
        "ex_p10_variant",
        "ex_p90_variant",
    ),
    "#,##0": ("deaths", "exposure", "lx", "dx", "person_years", "years_ahead"),
    "0.00": ("ex", "ex_se", "ex_lower", "ex_upper"),
    "0.000": ("contribution",),
}


@dataclass(frozen=True)
class _Subject:
    population: str
    name: str
    synthetic: bool
    tables: dict[str, pl.DataFrame]
    credits: list[str]


def splits_by_age(
    abridged: pl.DataFrame, years: Sequence[int], since: int | None
) -> Iterator[pl.DataFrame]:
    tables = abridged.partition_by("span", "year", "sex", as_dict=True)
    for (span, year, sex), table in tables.items():
        if year not in years:
            continue
        before = int(str(year)) - CHANGE_YEARS if since is None else since
        pairs = [("change", sex, before), *([("sex_gap", "male", year)] * (sex == "female"))]
        for comparison, other_sex, other_year in pairs:
            other = tables.get((span, other_year, other_sex))
            if other is not None and other["age"].equals(table["age"]):
                yield table.select(
                    pl.lit(comparison).alias("comparison"),
                    *("sex", "span", "year"),
                    pl.lit(other_year, pl.Int32).alias("other_year"),
                    *("age", "width"),
                    split_by_age(other, table, table["age"][0])["contribution"],
                    pl.col("provisional") | other["provisional"][0],
                )


def _subjects(
    connection: DuckDBPyConnection,
    populations: Sequence[str] | None,
    years: Sequence[int] | None,
    since: int | None,
    credits: Mapping[str, str],
) -> Iterator[_Subject]:
    known = connection.sql("""
        SELECT population, coalesce(nullif(name, ''), population), synthetic, headline_model
        FROM populations WHERE population IN (SELECT population FROM abridged_life_tables)
        ORDER BY population
    """).fetchall()
    if not known:
        raise InputError("There are no life tables to export. Make them with `farr ingest`.")
    codes = [code for code, *_ in known]
    if unknown := [code for code in populations or () if code not in codes]:
        raise InputError(f"{unknown[0]!r} has no life tables. These have: {', '.join(codes)}.")

    def read(table: str, condition: str, *values: object) -> pl.DataFrame:
        query = (
            f"SELECT * EXCLUDE (population) FROM {_VIEWS[table]} WHERE population = ? {condition}"
        )
        return connection.sql(query, params=values).pl()

    for code, name, synthetic, headline in known:
        if populations and code not in populations:
            continue
        order = ("span", "year", "sex", "age")
        abridged = read("abridged", "", code).sort(order)
        held = abridged["year"].unique().sort().to_list()
        if lacking := [y for y in (*(years or ()), since) if y is not None and y not in held]:
            raise InputError(
                f"{code} has no life table of {lacking[0]}. Its tables run from {held[0]} to "
                f"{held[-1]}; choose other years or populations."
            )
        chosen = list(years or held[-1:])
        splits = list(splits_by_age(abridged, chosen, since))
        ratios = read("survivorship", "AND model = ?", code, headline)
        tables = {
            "complete": read("complete", "AND year IN (SELECT unnest(?))", code, chosen).sort(
                order
            ),
            "abridged": abridged.filter(pl.col("year").is_in(chosen)),
            "split_by_age": pl.concat(splits) if splits else pl.DataFrame(),
            "survivorship": ratios.sort("timing", "sex", "year", "age"),
        }
        tables = {key: table for key, table in tables.items() if len(table)}
        lines = data_credits(connection, [code], credits, weekly=False)
        yield _Subject(code, name, synthetic, tables, lines)


def _meanings(tables: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    for table in tables:
        if table in _VIEWS:
            yield from ((table, c.name, c.description) for c in VIEWS[_VIEWS[table]].columns[1:])
        else:
            yield from ((table, column, meaning) for column, meaning in _SPLIT.items())


def _write_workbook(subject: _Subject, path: Path) -> None:
    content = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    title = f"{subject.name} ({subject.population}){', SYNTHETIC DATA' * subject.synthetic}"
    with Workbook(content, options) as book:
        large = book.add_format({"bold": True, "font_size": 13})
        heading = book.add_format({"bold": True, "bg_color": "#E8EDF1", "bottom": 1})
        numbers = {
            column: book.add_format({"num_format": form})
            for form, columns in _NUMBER_FORMATS.items()
            for column in columns
        }
        meanings = list(_meanings(list(subject.tables)))
        notes = pl.DataFrame(meanings, ["sheet", "column", "meaning"], orient="row")
        for name, table in (*subject.tables.items(), ("notes", notes)):
            sheet = book.add_worksheet(name)
            for position, column in enumerate(table.columns):
                sheet.set_column(position, position, 15, numbers.get(column))
            sheet.write_string(0, 0, f"{_TITLES.get(name, 'Notes')}: {title}", large)
            sheet.write_string(1, 0, " ".join(subject.credits))
            sheet.write_row(3, 0, table.columns, heading)
            for row, values in enumerate(table.iter_rows(), 4):
                sheet.write_row(row, 0, values)
            sheet.freeze_panes(4, 0)
            sheet.autofilter(3, 0, 3 + len(table), table.width - 1)
    with drafted(path) as draft:
        draft.write_bytes(content.getvalue())


def _write_long_files(subjects: Iterator[_Subject], folder: Path, format: Format) -> list[Path]:
    """A file for each table. Populations are added one at a time, so memory does not grow."""
    writers, paths, credits = {}, {}, {}
    with ExitStack() as stack:
        for subject in subjects:
            credits |= dict.fromkeys(subject.credits)
            for name, table in subject.tables.items():
                shown = safe_cell(subject.name) if format == "csv" else subject.name
                rows = table.select(
                    pl.lit(subject.population).alias("population"),
                    pl.lit(shown).alias("name"),
                    pl.all(),
                    synthetic=pl.lit(subject.synthetic),
                )
                if first := name not in writers:
                    paths[name] = folder / f"{name}.{format}"
                    draft = stack.enter_context(drafted(paths[name]))
                    writers[name] = stack.enter_context(
                        draft.open("wb")
                        if format == "csv"
                        else pq.ParquetWriter(draft, rows.to_arrow().schema)
                    )
                if format == "csv":
                    rows.write_csv(writers[name], include_header=first)
                else:
                    writers[name].write_table(rows.to_arrow())
    notes = [*_meanings(list(paths)), ("all", "credit", " ".join(credits))]
    with drafted(path := folder / "notes.csv") as draft:
        pl.DataFrame(notes, ["file", "column", "meaning"], orient="row").write_csv(draft)
    return [*paths.values(), path]


def export_office_tables(
    connection: DuckDBPyConnection,
    destination: Path,
    *,
    format: Format = "xlsx",
    populations: Sequence[str] | None = None,
    years: Sequence[int] | None = None,
    since: int | None = None,
    credits: Mapping[str, str] | None = None,
) -> list[Path]:
    """Write life tables, splits by age and survivorship ratios into a folder; list the files.

    The life tables are of `years`, by default each population's last. Changes are counted from
    `since`, by default ten years before.
    """
    if format not in ("xlsx", "csv", "parquet"):
        raise InputError(f"There is no format {format!r}. The formats are: xlsx, csv, parquet.")
    if (destination := Path(destination)).is_file():
        raise InputError(f"{destination} is a file. Give a folder to export into.")
    subjects = _subjects(connection, populations, years, since, credits or {})
    if format != "xlsx":
        return _write_long_files(subjects, destination, format)
    paths = []
    for subject in subjects:
        paths.append(destination / f"{check_name(subject.population, 'file')}_tables.xlsx")
        _write_workbook(subject, paths[-1])
    return paths
