"""From life tables to fits and scenario sets."""

from collections.abc import Iterator

import dagster as dg

from ...warehouse.products.fits import load_forecaster, why_withheld
from ...warehouse.products.sets import movement_since, previous_set
from ...warehouse.products.specs import BASE
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import slot
from ..forecasting.fits import attempt_fit
from ..forecasting.sets import ensure_set
from ..forecasting.versions import recipe_version, set_version
from .by_model import Result, by_model, check, spec
from .context import Farr
from .ingestion import life_tables, official_projections
from .metadata import advice, chart, table, view_metadata


@by_model(
    spec(
        "fits",
        "Each model fitted to data up to the origin, stored so that new paths need no refit.",
        [life_tables, "fit_settings"],
        group_name="forecasts",
        kinds={"numpy"},
        code_version=recipe_version("fits"),
        metadata=view_metadata("fit_parameters"),
    ),
    checks=[
        check(
            "converged",
            "fits",
            "The fit converged; for samplers, R-hat, effective sample size and divergences pass",
            blocking=True,
        )
    ],
)
def fits(farr: Farr, population: str, model: str) -> Iterator[Result]:
    ledger = farr.ledger()
    with farr.plain_failures(slot("set", population, model, BASE)):
        fit = attempt_fit(ledger, farr.read_plan().fit_spec(ledger, population, model))
    withheld = why_withheld(fit)
    if not withheld:
        report = load_forecaster(fit).fit.report
        shown = {"traces": report.traces, "predictive": report.replications}
        yield dg.MaterializeResult(
            asset_key="fits",
            data_version=dg.DataVersion(fit.id),
            metadata={
                "fit": f"{fit.id} ({fit.facts['method']}), to {fit.facts['origin']}",
                **{name: chart(fit, name) for name, content in shown.items() if content},
            },
        )
    diagnostics = fit.read("diagnostics").select("sex", "diagnostic", "value", "passed")
    yield dg.AssetCheckResult(
        asset_key="fits",
        check_name="converged",
        passed=not withheld,
        description=withheld,
        metadata={"diagnostics": table(diagnostics.sort("passed", maintain_order=True))},
    )
    if withheld:
        raise dg.Failure(withheld, allow_retries=False)


@by_model(
    spec(
        "scenario_sets",
        "Simulated death rates by path, sex, year and age, for each model and named scenario.",
        [fits, official_projections, "scenario_settings"],
        group_name="forecasts",
        kinds={"numpy", "parquet"},
        code_version=set_version(),
        metadata=view_metadata("scenarios"),
    ),
    checks=[
        check("plausible", "scenario_sets", "Warns of a runaway or a sex crossover in e0"),
        check("stable", "scenario_sets", "Warns when median e0 moves by `move_warning` years"),
    ],
)
def scenario_sets(farr: Farr, population: str, model: str) -> Iterator[Result]:
    plan, ledger = farr.read_plan(), farr.ledger()
    with farr.plain_failures(slot("set", population, model, BASE)):
        specs = plan.forecast(ledger, population, model).sets
        # The base comes last, so that its paths are still in memory for the next step.
        base = [ensure_set(ledger, wanted) for wanted in reversed(specs)][-1]
    implausible = [f"{population} {model}: {warning}" for warning in base.facts["warnings"]]
    previous, moved = previous_set(ledger, base), []
    if previous and (move := movement_since(previous, base)) and abs(move[1]) > plan.move_warning:
        age = base.facts.get("first_age", 0)
        moved = [f"{population} {model}: median e{age} in {move[0]} moved by {move[1]:+.2f} years."]
    metadata = {
        "set": base.id,
        "synthetic": base.facts["synthetic"],
        "fan chart": chart(base, "fan"),
    }
    if "method" in specs[0].fit.settings:
        metadata["improvement"] = chart(base, "improvement")
    if implausible or moved:
        metadata["warnings"] = " ".join(implausible + moved)
    yield dg.MaterializeResult(
        asset_key="scenario_sets",
        data_version=dg.DataVersion(content_id([wanted.id for wanted in specs])),
        metadata=metadata,
    )
    yield advice("scenario_sets", "plausible", implausible)
    yield advice("scenario_sets", "stable", moved, limit_years=plan.move_warning)
