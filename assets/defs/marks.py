"""The settings as upstream assets, so that the UI marks what a change to them puts out of date.

Dagster has one code version for all of an asset's partitions. A model's own code, its settings and
the data that it borrows are therefore the data version of that model's partition of these assets.
"""

import json
from collections.abc import Iterable
from typing import Any

import dagster as dg

from ...models.errors import FarrError
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger
from ..product import Product
from ..publishing.registry import products as every_product
from ..settings.plan import Plan
from .partitions import MODELS, asset_key

DATA_VERSION_TAG = "dagster/data_version"
_LONGEST_SHOWN = 2000


def settings_key(product: Product, prefix: str | None = None) -> dg.AssetKey | None:
    name = product.settings_asset or f"{product.name}_settings"
    return asset_key(name, prefix) if product.settings else None


def settings_specs(products: Iterable[Product], prefix: str | None = None) -> list[dg.AssetSpec]:
    return [
        dg.AssetSpec(
            key,
            description=f"The settings of {product.name}: {', '.join(product.settings)}"
            + ", and the model's code, own settings and borrowed data"
            * bool(product.model_settings),
            group_name="settings",
            partitions_def=MODELS if product.per == "forecast" else None,
        )
        for product in products
        if (key := settings_key(product, prefix))
    ]


def _files_read(product: Product, ledger: Ledger, plan: Plan) -> str:
    """The recipe of a named result covers the files outside the home that it reads."""
    assert product.recipe is not None
    try:
        recipes = [product.recipe(ledger, plan, key) for key in product.targets(ledger, plan)]
    except FarrError as error:
        return content_id(str(error))
    return content_id([recipe and recipe.settings for recipe in recipes])


def _values(product: Product, ledger: Ledger, plan: Plan, model: str | None) -> dict[str, Any]:
    if not any(True for _ in product.targets(ledger, plan)) and product.recipe:
        return {}
    values = plan.model_dump(mode="json", include=set(product.settings))
    if model and product.model_settings:
        values |= product.model_settings(ledger, plan, model)
    if product.per == "home" and product.recipe:
        values["recipes"] = _files_read(product, ledger, plan)
    return values


def _last_version(instance: dg.DagsterInstance, key: dg.AssetKey, model: str | None) -> str | None:
    own = dg.AssetRecordsFilter(key, asset_partitions=[model] if model else None)
    fetch = instance.fetch_observations if model else instance.fetch_materializations
    events = (record.asset_event for record in fetch(own, limit=1).records)
    return next(((event.tags or {}).get(DATA_VERSION_TAG) for event in events if event), None)


def observe(
    instance: dg.DagsterInstance,
    ledger: Ledger,
    plan: Plan,
    models: str | Iterable[str],
    products: Iterable[Product] | None = None,
    prefix: str | None = None,
) -> None:
    """Record each settings asset whose value is not the one last recorded."""
    models = [models] if isinstance(models, str) else list(models)
    for product in every_product().values() if products is None else products:
        if (key := settings_key(product, prefix)) is None:
            continue
        for model in models if product.per == "forecast" else [None]:
            version = content_id(values := _values(product, ledger, plan, model))
            if _last_version(instance, key, model) != version:
                shown = {name: json.dumps(value)[:_LONGEST_SHOWN] for name, value in values.items()}
                # Dagster's UI takes no notice of an observation of an asset without partitions.
                event = dg.AssetObservation if model else dg.AssetMaterialization
                tags = {DATA_VERSION_TAG: version}
                instance.report_runless_asset_event(
                    event(key, partition=model, metadata=shown, tags=tags)
                )
