"""Commands that turn a published scenario set into money."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from ...models.errors import InputError
from ..location import Location, locate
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
    Scenario,
)
from .member_files import column_map, control_tables, load_curve, print_result
from .output import print_frame, tell

if TYPE_CHECKING:
    from ...models.pensions.discount import Discount
    from ...warehouse.store.artefact import Artefact
    from ...warehouse.store.ledger import Ledger

app = typer.Typer()

Curve = Annotated[
    Path | None, Option(metavar="FILE", help="Spot rates by term, instead of --interest.")
]
Basis = Annotated[
    Literal["cohort", "period"], Option(help="Rates along the diagonal, or of one year.")
]
Timing = Annotated[Literal["advance", "arrears"], Option(help="When each payment falls due.")]
Frequency = Annotated[int, Option(metavar="N", help="Payments a year; 12 is monthly.")]
Escalation = Annotated[float, Option(metavar="RATE", help="Yearly increase in payment.")]


def _open_set(
    location: Location, pin: str | None, population: str | None, model: str | None, scenario: str
) -> tuple["Ledger", "Artefact"]:
    from ...warehouse.products.sets import current_set
    from ...warehouse.store.home import Home
    from ...warehouse.store.ledger import Ledger

    ledger = Ledger.read(Home.open(location.home))
    scenario_set = current_set(ledger.pinned(pin) if pin else ledger, population, model, scenario)
    for warning in scenario_set.facts["warnings"]:
        tell(f"Warning: {warning}")
    return ledger, scenario_set


def _flat_rate(location: Location, interest: float | None) -> float:
    from ..settings import load_settings

    return load_settings(location, interest=interest).interest[0]


def _discount(
    location: Location, interest: float | None, curve: Path | None, column: list[str] | None
) -> "Discount":
    if curve and interest is not None:
        raise InputError("Give --interest or --curve, not both.")
    return (
        load_curve(curve, column_map(location, column)) if curve else _flat_rate(location, interest)
    )


def _basis_of(scenario_set: "Artefact", discount: "Discount") -> dict[str, object]:
    """What a figure rests on, to be printed with it."""
    interest = discount if isinstance(discount, float) else "yield curve"
    return {**scenario_set.keys, "synthetic": scenario_set.facts["synthetic"], "interest": interest}


@app.command()
def value(
    members: Annotated[Path, Argument(help="The members, as CSV or Excel.")],
    population: Population = None,
    model: Model = None,
    scenario: Scenario = "base",
    interest: Rate = None,
    curve: Curve = None,
    valuation_date: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], help="Needed with birth dates; default the forecast's start."),
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, Option(help="How to read 01/02/1960.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="Sheet that holds the members.")
    ] = None,
    column: Columns = None,
    basis: Basis = "cohort",
    timing: Timing = "advance",
    frequency: Frequency = 1,
    escalation: Escalation = 0.0,
    revaluation: Annotated[
        float, Option(metavar="RATE", help="Yearly increase before payment.")
    ] = 0.0,
    spouse_before_retirement: Annotated[
        bool, Option(help="Pay a spouse before the member would have retired.")
    ] = False,
    husband_older_by: Annotated[
        int, Option(metavar="YEARS", help="Where a spouse's age is not given.")
    ] = 3,
    one_year_refits: Annotated[
        int, Option(min=0, metavar="N", help="Refits for one-year capital; 0 leaves it out.")
    ] = 20,
    form: Format = "table",
    table: OneTable = None,
    csv_folder: CsvFolder = None,
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Value a scheme: liability, duration, cash flows and longevity capital."""
    import polars as pl

    from ...assets.recipes.sets import load_scenarios
    from ...assets.recipes.valuations import one_year_test
    from ...models.pensions.members import Benefits
    from ...models.pensions.valuation import value_scheme
    from ...warehouse.sources.members import read_member_file
    from .progress import progress_bars

    location = locate(home, config)
    ledger, scenario_set = _open_set(location, pin, population, model, scenario)
    discount = _discount(location, interest, curve, column)
    benefits = Benefits(
        timing=timing,
        frequency=frequency,
        escalation=escalation,
        revaluation=revaluation,
        spouse_before_retirement=spouse_before_retirement,
        husband_older_by=husband_older_by,
    )
    day = valuation_date.date() if valuation_date else None
    file = read_member_file(
        members,
        valuation_date=day,
        date_order=date_order,
        sheet=sheet,
        columns=column_map(location, column),
    )
    scheme, controls = file.members, control_tables(file)
    scenarios = load_scenarios(scenario_set)
    with progress_bars() as bars:
        test = None
        if one_year_refits:
            bar = bars.add_task("Refitting for one-year capital", total=one_year_refits)
            test = one_year_test(ledger, scenario_set, one_year_refits, lambda: bars.advance(bar))
        result = value_scheme(scheme, scenarios, discount, benefits, basis=basis, one_year=test)
    valued_at = {"basis": basis, "valuation_date": str(day or f"{scenarios.years[0]}-01-01")}
    tables = {
        name: getattr(result, name) for name in ("liability", "duration", "capital", "cash_flows")
    }
    about = pl.DataFrame([_basis_of(scenario_set, discount) | valued_at])
    print_result({"basis": about, **tables, **controls}, form, table, csv_folder)


@app.command()
def annuity(
    sex: Annotated[Literal["female", "male"], Option(help="Sex of the first life.")],
    age: Annotated[int, Option(help="Exact age at the start of the year.")] = 65,
    year: Annotated[int | None, Option(help="Calendar year (default the first forecast).")] = None,
    population: Population = None,
    model: Model = None,
    scenario: Scenario = "base",
    interest: Rate = None,
    curve: Curve = None,
    column: Columns = None,
    basis: Basis = "cohort",
    timing: Timing = "advance",
    frequency: Frequency = 1,
    escalation: Escalation = 0.0,
    deferral: Annotated[int, Option(metavar="YEARS", help="Years before payment starts.")] = 0,
    term: Annotated[int | None, Option(metavar="YEARS", help="Most years of payment.")] = None,
    lives: Annotated[
        Literal["single", "joint", "last_survivor"], Option(help="Who must be alive.")
    ] = "single",
    spouse_share: Annotated[
        float, Option(metavar="SHARE", help="Part that goes on to the second life.")
    ] = 0.0,
    second_age: Annotated[int | None, Option(help="Age of the second life.")] = None,
    second_sex: Annotated[
        Literal["female", "male"] | None, Option(help="Default the other sex.")
    ] = None,
    form: Format = "table",
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Value an annuity of 1 a year, of any form, over all paths."""
    import polars as pl

    from ...assets.recipes.sets import load_scenarios
    from ...models.forecasting.scenarios import SUMMARY_COLUMNS, summarise
    from ...models.pensions.annuities import Annuity, annuity_values

    location = locate(home, config)
    _, scenario_set = _open_set(location, pin, population, model, scenario)
    discount, scenarios = _discount(location, interest, curve, column), load_scenarios(scenario_set)
    terms = Annuity(
        timing=timing,
        frequency=frequency,
        escalation=escalation,
        deferral=deferral,
        term=term,
        lives=lives,
        spouse_share=spouse_share,
    )
    values = annuity_values(
        scenarios,
        terms,
        sex=sex,
        age=age,
        year=year,
        basis=basis,
        discount=discount,
        second_age=second_age,
        second_sex=second_sex,
    )
    life = {"basis": basis, "sex": sex, "year": year or int(scenarios.years[0]), "age": age}
    summary = dict(zip(SUMMARY_COLUMNS, summarise(values).tolist(), strict=True))
    print_frame(pl.DataFrame([_basis_of(scenario_set, discount) | life | summary]), form)


@app.command()
def explain(
    old_set: Annotated[str, Argument(help="Id of the earlier set, from history.scenario_sets.")],
    new_set: Annotated[str, Argument(help="Id of the later set.")],
    age: Annotated[int, Option(help="Age at which to compare.")] = 65,
    year: Annotated[int | None, Option(help="Default the first that both cover.")] = None,
    interest: Rate = None,
    form: Format = "table",
    home: HomeFlag = None,
    config: Config = None,
) -> None:
    """Tell why life expectancy and annuity values moved between two scenario sets."""
    from ...assets.recipes.changes import explain_sets
    from ...warehouse.products.sets import find_set
    from ...warehouse.store.home import Home
    from ...warehouse.store.ledger import Ledger

    location = locate(home, config)
    ledger = Ledger.read(Home.open(location.home))
    old, new = find_set(ledger, old_set), find_set(ledger, new_set)
    if old.facts["version"] != new.facts["version"]:
        tell(
            "Warning: different versions of Farr made these sets; both are recomputed by this one."
        )
    if new.facts["synthetic"]:
        tell("All figures are synthetic: they describe no real population.")
    parts = explain_sets(ledger, old, new, _flat_rate(location, interest), year, age)
    print_frame(parts.drop("old_set_id", "old_release_id", "release_id"), form)
