"""The settings as upstream assets, so that the UI marks what a change to them puts out of date.

Dagster has one code version for all of an asset's partitions. A model's own code, its settings and
the data that it borrows are therefore the data version of that model's partition of these assets.
"""

import json
from collections.abc import Iterable
from typing import Any

import dagster as dg

from ...models.errors import FarrError
from ...warehouse.products.observations import published_data
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger
from ..forecasting.versions import fit_version
from ..settings.parts import find_parts
from ..settings.plan import Plan
from .context import MODELS

DATA_VERSION_TAG = "dagster/data_version"

# asset: its description, and the plan's settings that it stands for
_SETTINGS: dict[str, tuple[str, set[str]]] = {
    "fit_settings": (
        "A model's code and settings, the years fitted, and the data that it borrows",
        {"first_year", "last_year", "seed", "parts"},
    ),
    "scenario_settings": (
        "The paths, horizon, assumptions and named scenarios",
        {"paths", "horizon", "assumptions", "scenarios"},
    ),
    "valuation_settings": ("The rates of interest", {"interest"}),
    "backtest_settings": (
        "A model's code and settings, the data that it borrows, and the origins of its backtest",
        {"first_year", "seed", "backtest"},
    ),
}
_OF_THE_MODEL = ("fit_settings", "backtest_settings")

SETTINGS = [
    dg.AssetSpec(name, description=description, group_name="settings", partitions_def=MODELS)
    for name, (description, _) in _SETTINGS.items()
]


def _of_the_model(ledger: Ledger, plan: Plan, name: str, backtest: bool) -> dict[str, Any]:
    try:
        model, settings = plan.resolve(name, backtest=backtest)
        parts = find_parts(plan.parts, ledger)
    except FarrError as error:
        return {"error": str(error)}
    values, borrows = settings.model_dump(mode="json"), model.borrows(settings)
    borrowed = {
        code: data.facts["digest"]
        for code, data in (published_data(ledger) if borrows else {}).items()
        if (code not in parts if borrows is True else code in (borrows or ()))
    }
    return {**values, "code": fit_version(model.name, values), "borrowed": content_id(borrowed)}


def observe(
    instance: dg.DagsterInstance,
    ledger: Ledger,
    plan: Plan,
    model: str,
    assets: Iterable[str] = _SETTINGS,
) -> None:
    """Record each of a model's settings assets whose value is not the one last recorded."""
    for asset in assets:
        values = plan.model_dump(mode="json", include=_SETTINGS[asset][1])
        if asset == "backtest_settings" and not plan.backtest.origins:
            values = {}
        elif asset in _OF_THE_MODEL:
            values |= _of_the_model(ledger, plan, model, asset == "backtest_settings")
        version = content_id(values)
        own = dg.AssetRecordsFilter(dg.AssetKey(asset), asset_partitions=[model])
        last = [r.asset_observation for r in instance.fetch_observations(own, limit=1).records]
        if not (last and last[0] and last[0].tags.get(DATA_VERSION_TAG) == version):
            shown = {name: json.dumps(value) for name, value in values.items()}
            instance.report_runless_asset_event(
                dg.AssetObservation(
                    asset, partition=model, metadata=shown, tags={DATA_VERSION_TAG: version}
                )
            )


def observe_for_step(
    context: dg.AssetExecutionContext, ledger: Ledger, plan: Plan, model: str
) -> None:
    """Record the settings that a step runs with, as inputs of what it materialises."""
    parents = {key.to_user_string() for key in context.assets_def.dependency_keys}
    for asset in parents.intersection(_SETTINGS):
        observe(context.instance, ledger, plan, model, [asset])
        # Dagster looked up the step's inputs before the step began.
        context.get_step_execution_context().wipe_input_asset_version_info(dg.AssetKey(asset))
