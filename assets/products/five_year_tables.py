"""Life tables that pool five years, for areas with few deaths."""

import polars as pl

from ...models.axes import AGES
from ...models.published.life_tables import ABRIDGED_AGES, tables_by_groups
from ...warehouse.products.observations import load_mortality, stored_estimates
from ...warehouse.store.artefact import Draft
from ...warehouse.store.ledger import Ledger
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import each_population
from ..validation.office_tables import with_estimates_marked

_SPAN, _TABLES = 5, 25


def _recipe(ledger: Ledger, _: Plan, key: Key) -> Recipe | None:
    data = ledger.get("data", key["population"])
    return data and Recipe({"data": data}, beside=data)


def _make(recipe: Recipe, draft: Draft, _: Ledger) -> None:
    data = load_mortality(recipe.inputs["data"])
    recent = data.window(data.last_year - _TABLES - _SPAN + 2)
    if frames := tables_by_groups(recent, (AGES.tolist(), ABRIDGED_AGES), [_SPAN]):
        estimates = stored_estimates(recipe.inputs["data"])
        frames = [with_estimates_marked(rows, estimates) for rows in frames]
        kinds = zip(frames, (False, True), strict=True)
        draft.write("tables", pl.concat(rows.with_columns(abridged=kind) for rows, kind in kinds))


PRODUCT = Product(
    name="five_year_life_tables",
    description="Period life tables that pool five years, with confidence intervals.",
    group="office",
    job="make_office_statistics",
    title="Making an office's statistics",
    per="home",
    inputs=("observations",),
    views=("five_year_life_tables",),
    targets=each_population,
    kind="five_year_tables",
    id_name="tables_id",
    recipe=_recipe,
    make=_make,
    item="five-year tables of {population}",
    absent="No population has passed validation.",
)
