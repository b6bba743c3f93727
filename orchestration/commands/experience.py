"""The command that studies a scheme's own deaths."""

import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from ...models.errors import InputError
from ..location import locate
from . import basis_flags
from .flags import Columns, Config, CsvFolder, Format, HomeFlag, Model, OneTable, Pin, Population
from .member_files import print_result
from .output import tell

if TYPE_CHECKING:
    import polars as pl

app = typer.Typer()
_DAY = ["%Y-%m-%d"]


def _listed(flags: list[str] | None) -> list[str]:
    return [part.strip() for flag in flags or () for part in flag.split(",") if part.strip()]


def _span(text: str, flag: str, example: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", text.strip())):
        raise InputError(f"{flag} is {text!r}. Write it like {example}.")
    return int(match[1]), int(match[2] or match[1])


def _years(text: str | None) -> list[int]:
    spans = (_span(part, "--exclude-years", "2020-2021") for part in _listed([text or ""]))
    return [year for span in spans for year in range(min(span), max(span) + 1)]


def _for_reading(tables: dict[str, "pl.DataFrame"]) -> dict[str, "pl.DataFrame"]:
    """Narrow enough for a terminal. JSON and CSV have every row, column and digit."""
    import polars as pl

    minor = ["death_amount", "exposure_amount", "expected_amount", "correlation", "qx"]
    minor += ["estimate", "limited_fluctuation_blend"]
    shown = {}
    for name, table in tables.items():
        if name == "graduation":
            name, table = "graduation (every fifth age)", table.filter(pl.col("age") % 5 == 0)
        if name == "tests":
            name = "tests (p-values)"
            table = table.pivot("test", index=["sex", "curve"], values="p_value")
        if name == "credibility":
            table = table.drop("weighting")
        empty = [column.name for column in table if column.null_count() == len(table)]
        table = table.drop(*minor, *empty, strict=False)
        shown[name] = table.with_columns(pl.col(pl.Float64).map_batches(_rounded))
    shown.pop("findings", None)
    return shown


def _rounded(column: "pl.Series") -> "pl.Series":
    return column.round(0).zip_with(
        (column.abs() >= 1000).fill_null(False), column.round_sig_figs(4)
    )


@app.command()
def experience(
    records: Annotated[
        Path, Argument(help="Members' records or grouped counts, as CSV, Excel or Parquet.")
    ],
    start: Annotated[datetime | None, Option(formats=_DAY, help="First day studied.")] = None,
    end: Annotated[datetime | None, Option(formats=_DAY, help="Last day studied.")] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help="Further tables, as in section,pension,sex+year."),
    ] = None,
    factors: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help="Rating factors to fit, as in pension,region=north."),
    ] = None,
    save_basis: Annotated[
        str | None,
        Option(metavar="NAME", help="Save the credibility blend in the home, or as FILE.toml."),
    ] = None,
    mortality: basis_flags.Mortality = None,
    base_table: basis_flags.BaseTable = None,
    base_year: basis_flags.BaseYear = None,
    improvement: basis_flags.Improvement = None,
    percentage: basis_flags.Percentage = None,
    age_rating: basis_flags.AgeRating = None,
    population: Population = None,
    model: Model = None,
    sex: Annotated[
        Literal["female", "male"] | None, Option(help="Study one sex, or name the file's.")
    ] = None,
    ages: Annotated[str, Option(metavar="60-95", help="Ages last birthday studied.")] = "0-120",
    exclude_years: Annotated[
        str | None, Option(metavar="2020-2021", help="Calendar years to leave out.")
    ] = None,
    age_band: Annotated[int, Option(metavar="YEARS", help="Width of the bands of age.")] = 5,
    confidence: Annotated[float, Option(metavar="LEVEL", help="Of every interval.")] = 0.9,
    weighting: Annotated[
        Literal["lives", "amounts"] | None,
        Option(help="Of the blend (default amounts, if there are any)."),
    ] = None,
    prior_sd: Annotated[
        float | None,
        Option(metavar="SD", help="How far schemes lie from the table (default 0.2)."),
    ] = None,
    smoothing: Annotated[
        float | None, Option(metavar="LAMBDA", help="Of the graduation (default the likeliest).")
    ] = None,
    pension_increase: Annotated[
        float, Option(metavar="RATE", help="Brings pensions at exit up to the study's end.")
    ] = 0.0,
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Leave out records with impossible dates.")
    ] = False,
    column: Columns = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, Option(help="How to read 01/02/1960.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="Sheet of the records.")] = None,
    form: Format = "table",
    table: OneTable = None,
    csv_folder: CsvFolder = None,
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
    table_before_retirement: basis_flags.TableBeforeRetirement = None,
    spouse_table: basis_flags.SpouseTable = None,
    *,
    base_date: basis_flags.BaseDate = None,
    age_definition: basis_flags.AgeDefinition = None,
    improvement_form: basis_flags.ImprovementForm = None,
) -> None:
    """Study a scheme's deaths: actual against expected, graduation and credibility."""
    from ...assets.schemes.experience import study_file
    from ...models.experience.credibility import PRIOR_SD
    from ...models.experience.records import Period
    from ...models.experience.study import StudyOptions
    from ...warehouse.sources.records import parse_mapping

    options = StudyOptions(
        by=[[name.strip() for name in names.split("+")] for names in _listed(by)],
        factors={
            name.strip(): level.strip() or None
            for name, _, level in (factor.partition("=") for factor in _listed(factors))
        },
        sex=sex,
        ages=_span(ages, "--ages", "60-95"),
        exclude_years=_years(exclude_years),
        age_band=age_band,
        confidence=confidence,
        weighting=weighting,
        prior_sd=PRIOR_SD if prior_sd is None else prior_sd,
        smoothing=smoothing,
        pension_increase=pension_increase,
    )
    basis = basis_flags.choose_basis(
        locate(home, config),
        mortality,
        table=base_table,
        base_year=base_year,
        base_date=base_date,
        age_definition=age_definition,
        improvement_form=improvement_form,
        improvement=improvement,
        percentage=percentage,
        age_rating=age_rating,
        population=population,
        model=model,
        pin=pin,
        before_retirement=table_before_retirement,
        spouses=spouse_table,
    )
    result = study_file(
        records,
        Period.of(start and start.date(), end and end.date()),
        basis,
        options,
        skip_invalid=skip_invalid,
        columns=parse_mapping(column or ()),
        sheet=sheet,
        date_order=date_order,
    )
    for notice in result.notices:
        tell(f"Note: {notice}")
    for finding in result.findings:
        tell(f"Warning: {finding.message}")
    saved = save_basis and result.save_basis(save_basis)
    is_whole = form != "table" or table or csv_folder
    tables = result.tables() if is_whole else _for_reading(result.tables())
    print_result(tables, form, table, csv_folder)
    if saved:
        tell(f"Saved {saved}. Value on it with --mortality {save_basis}.")
        if result.rating:
            tell("It holds the factors of the column `saved`, so members need no multiplier.")
        if not improvement and result.basis and result.basis.improvement == ("none",):
            tell("Warning: it has no improvement. Give one with --improvement when you value.")
