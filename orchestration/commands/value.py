"""`farr value`."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from ...models.errors import InputError
from ..location import Location, locate
from . import basis_flags, payment_flags
from .flags import (
    Columns,
    Config,
    CsvFolder,
    Format,
    HomeFlag,
    Model,
    OneTable,
    Pin,
    Population,
    Rate,
)
from .member_files import column_map, print_result
from .output import tell

if TYPE_CHECKING:
    from ...assets.schemes.scheme_inputs import LoadedScheme

ONE_YEAR_REFITS = 20
_DAY = ["%Y-%m-%d"]
_WORKINGS = ("discounting", "rates")
"""Long tables for an auditor, which are printed only when they are asked for."""


def _check_target(path: Path | None, suffixes: Sequence[str], inputs: Sequence[Path]) -> None:
    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: its name must end in {' or '.join(suffixes)}.")
    if path and any(path.resolve() == source.resolve() for source in inputs):
        raise InputError(f"{path} is an input, and would be lost. Choose another name.")


def _tranches(flags: list[str] | None) -> dict[str, str]:
    parts = [flag.rpartition("=") for flag in flags or ()]
    for title, _, increases in parts:
        if not title:
            raise InputError(
                f"--tranche {increases!r} is not TITLE=ESCALATION[,REVALUATION], such as "
                "'post97=inflation:0:0.05'."
            )
    return {title: increases for title, _, increases in parts}


def _schemes(
    location: Location, flags: Mapping[str, Any]
) -> tuple["LoadedScheme", "LoadedScheme | None"]:
    """The valuation that the settings and the flags describe, and the one before it."""
    from dataclasses import replace

    from ...assets.schemes.scheme_inputs import LoadedScheme, find_previous, find_scheme
    from ...assets.settings.schemes import SchemeSettings
    from ..settings import load_settings

    settings = load_settings(location, interest=flags["interest"])
    if flags["scheme"] is None and flags["members"] is None:
        raise InputError("Give a member file, or the --scheme that the settings name.")
    changes = {name: flags[name] for name in SchemeSettings.model_fields if name in flags}
    changes |= {
        "columns": column_map(None if flags["scheme"] else location, flags["column"]),
        "tranches": _tranches(flags["tranche"]),
    }
    changes["valuation_date"] = flags["valuation_date"] and flags["valuation_date"].date()
    for name in ("by", "compare"):
        changes[name] = [part.strip() for flag in flags[name] or () for part in flag.split(",")]
    with payment_flags.checked_options():
        if flags["scheme"] is None:
            named = SchemeSettings(members=flags["members"], one_year_refits=ONE_YEAR_REFITS)
        else:
            named = find_scheme(settings, flags["scheme"])
        scheme = LoadedScheme.of(settings, named.with_changes(**changes), location.home)
    stated = scheme.stated_basis
    mortality = basis_flags.under_flags(stated.settings, **basis_flags.basis_changes(flags))
    own = scheme.settings.model_copy(update={"mortality": mortality})
    scheme = replace(scheme, settings=own, may_look_back=flags["scheme"] is not None)

    file, day = flags["previous_members"], flags["previous_date"]
    # Flags change this valuation alone. Without settings of its own, the last shares them.
    before = find_previous(settings, named.model_copy(update={"previous": own.previous}))
    if before is None and bool(file) != bool(day):
        raise InputError("Give both --previous-members and --previous-date, or neither.")
    if before is None and file is None:
        if own.paid is not None:
            raise InputError("--paid needs the last valuation: --previous or --previous-members.")
        return scheme, None
    before = (before or own).with_changes(members=file, valuation_date=day and day.date())
    return scheme, LoadedScheme.of(settings, before, location.home)


def value(
    members: Annotated[Path | None, Argument(help="The members, as CSV or Excel.")] = None,
    population: Population = None,
    model: Model = None,
    scenario: basis_flags.Scenario = None,
    interest: Rate = None,
    curve: payment_flags.Curve = None,
    valuation_date: Annotated[
        datetime | None,
        Option(formats=_DAY, help="Needed with birth dates; default the forecast's start."),
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, Option(help="How to read 01/02/1960.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="Sheet that holds the members.")
    ] = None,
    basis: payment_flags.Basis = None,
    timing: payment_flags.Timing = None,
    frequency: payment_flags.Frequency = None,
    escalation: payment_flags.Escalation = None,
    revaluation: Annotated[
        str | None, Option(metavar="RATE", help="Yearly increase before payment, as --escalation.")
    ] = None,
    spouse_before_retirement: Annotated[
        bool | None,
        Option(
            "--spouse-before-retirement/--no-spouse-before-retirement",
            help="Pay a spouse before the member would have retired.",
        ),
    ] = None,
    husband_older_by: Annotated[
        int | None, Option(metavar="YEARS", help="Where a spouse's age is not given (default 3).")
    ] = None,
    one_year_refits: Annotated[
        int | None,
        Option(min=0, metavar="N", help="Refits for one-year capital (default 20); 0 for none."),
    ] = None,
    form: Format = "table",
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
    *,
    scheme: Annotated[
        str | None, Option(metavar="NAME", help="A scheme from the settings; flags override it.")
    ] = None,
    column: Columns = None,
    mortality: basis_flags.Mortality = None,
    base_table: basis_flags.BaseTable = None,
    base_year: basis_flags.BaseYear = None,
    improvement: basis_flags.Improvement = None,
    base_date: basis_flags.BaseDate = None,
    age_definition: basis_flags.AgeDefinition = None,
    improvement_form: basis_flags.ImprovementForm = None,
    percentage: basis_flags.Percentage = None,
    age_rating: basis_flags.AgeRating = None,
    table_before_retirement: basis_flags.TableBeforeRetirement = None,
    spouse_table: basis_flags.SpouseTable = None,
    trend_uncertainty: basis_flags.TrendUncertainty = None,
    level_sd: basis_flags.LevelSd = None,
    compare: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Also value on these bases, side by side.")
    ] = None,
    tranche: Annotated[
        list[str] | None,
        Option(
            metavar="TITLE=ESCALATION[,REVALUATION]",
            help="A column that holds part of the pension, and its increases. May be repeated.",
        ),
    ] = None,
    inflation: payment_flags.Inflation = None,
    inflation_curve: payment_flags.InflationCurve = None,
    inflation_volatility: payment_flags.InflationVolatility = None,
    instalments: payment_flags.Instalments = None,
    guarantee_years: payment_flags.GuaranteeYears = None,
    lump_sum_multiple: Annotated[
        float | None, Option(metavar="YEARS", help="Cash on retiring, in years of pension.")
    ] = None,
    commutation: Annotated[
        float | None, Option(metavar="SHARE", help="Part of the pension given up for cash.")
    ] = None,
    commutation_factor: Annotated[
        float | None, Option(metavar="FACTOR", help="Cash for each 1 a year given up.")
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help="Add up by these columns (default sex,status,age)."),
    ] = None,
    previous: Annotated[
        str | None, Option(metavar="NAME", help="Explain the change since this named valuation.")
    ] = None,
    previous_members: Annotated[
        Path | None, Option(metavar="FILE", help="The members at the last valuation.")
    ] = None,
    previous_date: Annotated[
        datetime | None, Option(formats=_DAY, help="The date of the last valuation.")
    ] = None,
    paid: Annotated[
        float | None, Option(metavar="AMOUNT", help="Benefits paid since (default as expected).")
    ] = None,
    member_values: Annotated[
        Path | None, Option(metavar="FILE", help="Write each member's value, as CSV or Parquet.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write a report for trustees, as HTML.")
    ] = None,
    workbook: Annotated[
        Path | None, Option(metavar="FILE", help="Write a workbook for the auditor, as .xlsx.")
    ] = None,
    table: OneTable = None,
    csv_folder: CsvFolder = None,
) -> None:
    """Value a scheme: liability, cash flows, longevity risk, sensitivities and the change."""
    flags = dict(locals())
    from ...assets.schemes.schemes import value_loaded
    from ...warehouse.exports.member_values import write_member_values
    from .progress import progress_bars

    loaded, before = _schemes(locate(home, config), flags)
    inputs = [*loaded.files, *(before.files if before else ())]
    _check_target(member_values, (".csv", ".parquet"), inputs)
    _check_target(report, (".html", ".htm"), inputs)
    _check_target(workbook, (".xlsx",), inputs)
    payment_flags.tell_all(loaded.notices, loaded.warnings)
    with progress_bars() as bars:
        refits = loaded.one_year_refits
        bar = bars.add_task("Refitting for one-year capital", total=refits, visible=refits > 0)
        result = value_loaded(loaded, before, progress=lambda: bars.advance(bar))
    payment_flags.tell_all((), [said for said in result.warnings if said not in loaded.warnings])
    if member_values:
        write_member_values(result.valuation.member_values, member_values)
        tell(f"Wrote each member's value to {member_values}. It is personal data.")
    if written := [str(path) for path in (report, workbook) if path]:
        result.write(scheme or loaded.settings.members.stem, report, workbook)
        tell(f"Wrote {' and '.join(written)}.")
    shown = {n: t for n, t in result.tables.items() if n not in _WORKINGS or n == table}
    print_result(shown, form, table, csv_folder)
