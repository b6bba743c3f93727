"""Simulated paths, for each model and named scenario."""

from collections.abc import Iterator

from ...warehouse.products.sets import find_set, movement_since, previous_set
from ...warehouse.products.specs import SetSpec
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger
from ..forecasting.problems import noting_failure
from ..forecasting.sets import ensure_paths, ensure_set
from ..forecasting.versions import set_version
from ..product import Chart, Check, Event, Key, Made, Product, advice
from ..settings.plan import Plan
from ..targets import each_forecast


def _run(ledger: Ledger, plan: Plan, key: Key) -> Iterator[Event]:
    with noting_failure(ledger.home, **key):
        specs = plan.forecast(ledger, *key.values()).sets
        # The base comes last, so that its paths are still in memory for the next step.
        base = [ensure_set(ledger, wanted) for wanted in reversed(specs)][-1]
    owner = " ".join(key.values())
    implausible = [f"{owner}: {warning}" for warning in base.facts["warnings"]]
    previous, moved = previous_set(ledger, base), []
    if previous and (move := movement_since(previous, base)) and abs(move[1]) > plan.move_warning:
        age = base.facts.get("first_age", 0)
        moved = [f"{owner}: median e{age} in {move[0]} moved by {move[1]:+.2f} years."]
    about = {"set": base.id, "synthetic": base.facts["synthetic"], "fan chart": Chart(base, "fan")}
    if "method" in specs[0].fit.settings:
        about["improvement"] = Chart(base, "improvement")
    if implausible or moved:
        about["warnings"] = " ".join(implausible + moved)
    yield Made(PRODUCT.name, content_id([wanted.id for wanted in specs]), about)
    yield advice(PRODUCT.name, "plausible", implausible)
    yield advice(PRODUCT.name, "stable", moved, limit_years=plan.move_warning)


PRODUCT = Product(
    name="scenario_sets",
    description="Simulated death rates by path, sex, year and age, for each model and scenario.",
    group="forecasts",
    job="forecast_population_by_model",
    title="Forecasting",
    per="forecast",
    inputs=("fits", "official_projections"),
    settings=("paths", "horizon", "assumptions", "scenarios"),
    settings_asset="scenario_settings",
    views=("scenarios",),
    targets=each_forecast,
    checks=(
        Check("plausible", "Warns of a runaway or a sex crossover in e0"),
        Check("stable", "Warns when median e0 moves by `move_warning` years"),
    ),
    run=_run,
    remakes={
        "set": lambda ledger, a: ensure_set(
            ledger, SetSpec.model_validate(a.facts["spec"] | {"code": set_version()})
        ),
        "paths": lambda _, a: ensure_paths(find_set(Ledger.read(a.home), a.keys["set_id"])),
    },
    slots=("set", "paths"),
    version=set_version,
    tools=("numpy", "parquet"),
)
