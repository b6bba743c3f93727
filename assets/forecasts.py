"""From life tables to fits and scenario sets."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from ..warehouse.exports import plots
from ..warehouse.products.fits import load_forecaster, why_withheld
from ..warehouse.products.sets import movement_since, previous_set
from ..warehouse.products.specs import BASE, FitSpec
from ..warehouse.store.artefact import Artefact
from ..warehouse.store.ledger import Ledger, slot
from .context import POPULATIONS, Farr
from .ingestion import life_tables, official_projections
from .metadata import picture, table, view_metadata
from .recipes.fits import attempt_fit
from .recipes.sets import ensure_set, load_scenarios

# A model may borrow from any population.
ALL_LIFE_TABLES = dg.AssetDep(life_tables, partition_mapping=dg.AllPartitionMapping())


def _check(name: str, asset: str, description: str, *, blocking: bool = False) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        name, asset=asset, description=description, blocking=blocking, partitions_def=POPULATIONS
    )


def _result(
    name: str, problems: list[str], severity: dg.AssetCheckSeverity, **metadata: Any
) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=name,
        passed=not problems,
        severity=severity,
        description=" ".join(problems) or None,
        metadata=metadata,
    )


def _fit_pictures(fit: Artefact) -> dict[str, Any]:
    report, synthetic = load_forecaster(fit).fit.report, fit.facts["synthetic"]
    pictures = {}
    if report.traces:
        pictures["traces"] = plots.trace_plot(report.traces, synthetic=synthetic)
    if report.replications:
        pictures["predictive"] = plots.predictive_plot(report.replications, synthetic=synthetic)
    return {f"{fit.keys['model']} {name}": picture(png) for name, png in pictures.items()}


@dg.asset(
    group_name="forecasts",
    kinds={"numpy"},
    deps=[ALL_LIFE_TABLES],
    partitions_def=POPULATIONS,
    metadata=view_metadata("fit_parameters"),
    check_specs=[
        _check(
            "converged",
            "fits",
            "The fit converged; for samplers, R-hat, effective sample size and divergences pass",
            blocking=True,
        )
    ],
)
def fits(
    context: dg.AssetExecutionContext, farr: Farr
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Each model fitted to data up to the origin, stored so that new paths need no refit."""
    population, plan, ledger = context.partition_key, farr.read_plan(), farr.ledger()
    metadata, withheld, diagnostics = {}, [], []
    for model in farr.models():
        with farr.plain_failures(slot("set", population, model, BASE)):
            fit = attempt_fit(ledger, plan.fit_spec(ledger, population, model))
        metadata[f"{model} fit"] = f"{fit.id} ({fit.facts['method']}), to {fit.facts['origin']}"
        diagnostics.append(fit.read("diagnostics").with_columns(model=pl.lit(model)))
        if reason := why_withheld(fit):
            withheld.append(reason)
        else:
            metadata |= _fit_pictures(fit)
    yield dg.MaterializeResult(metadata=metadata)
    shown = (
        pl.concat(diagnostics)
        .select("model", "sex", "diagnostic", "value", "passed")
        .sort("passed", maintain_order=True)
    )
    yield _result("converged", withheld, dg.AssetCheckSeverity.ERROR, diagnostics=table(shown))


def _set_pictures(ledger: Ledger, spec: FitSpec, scenario_set: Artefact) -> dict[str, Any]:
    facts, scenarios = scenario_set.facts, load_scenarios(scenario_set)
    observed = spec.load_target(ledger).window(facts["first_year"], facts["origin"])
    pictures = {"fan chart": plots.fan_chart(observed, scenarios, synthetic=facts["synthetic"])}
    if "method" in spec.settings:
        pictures["improvement"] = plots.lexis_plot(
            observed, scenarios, synthetic=facts["synthetic"]
        )
    return {f"{spec.model} {name}": picture(png) for name, png in pictures.items()}


def _movement(ledger: Ledger, scenario_set: Artefact) -> tuple[int, float] | None:
    previous = previous_set(ledger, scenario_set)
    return previous and movement_since(previous, scenario_set)


@dg.asset(
    group_name="forecasts",
    kinds={"numpy", "parquet"},
    deps=[fits, official_projections],
    partitions_def=POPULATIONS,
    metadata=view_metadata("scenarios"),
    check_specs=[
        _check(
            "plausible", "scenario_sets", "Over fifty years, e0 has no runaway or sex crossover"
        ),
        _check("stable", "scenario_sets", "Median e0 has moved by less than `move_warning` years"),
    ],
)
def scenario_sets(
    context: dg.AssetExecutionContext, farr: Farr
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Simulated death rates by path, sex, year and age, for each model and named scenario."""
    population, plan, ledger = context.partition_key, farr.read_plan(), farr.ledger()
    metadata, implausible, moved = {}, [], []
    for model in farr.models():
        with farr.plain_failures(slot("set", population, model, BASE)):
            specs = plan.forecast(ledger, population, model).sets
            # The base comes last, so that its paths are still in memory for the next step.
            base = [ensure_set(ledger, spec) for spec in reversed(specs)][-1]
            metadata |= {f"{model} set": base.id, "synthetic": base.facts["synthetic"]}
            metadata |= _set_pictures(ledger, specs[0].fit, base)
        implausible += [f"{population} {model}: {warning}" for warning in base.facts["warnings"]]
        if (move := _movement(ledger, base)) and abs(move[1]) > plan.move_warning:
            moved.append(
                f"{population} {model}: median e0 in {move[0]} moved by {move[1]:+.2f} years."
            )
    yield dg.MaterializeResult(metadata=metadata)
    yield _result("plausible", implausible, dg.AssetCheckSeverity.WARN)
    yield _result("stable", moved, dg.AssetCheckSeverity.WARN, limit_years=plan.move_warning)
