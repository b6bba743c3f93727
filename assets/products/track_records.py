"""Past editions of official projections, set against what was later observed."""

from ...models.official.track_record import track_record
from ...warehouse.products.observations import find_data, load_mortality
from ...warehouse.products.official import find_official, official_figures
from ...warehouse.store.artefact import Draft
from ...warehouse.store.ledger import Ledger
from ..product import Key, Product, Recipe
from ..settings.plan import Plan
from ..targets import every_population


def _recipe(ledger: Ledger, _: Plan, key: Key) -> Recipe | None:
    official, data = ledger.get("official"), ledger.get("data", code := key["population"])
    if not (official and data and (own := official.facts["populations"].get(code))):
        return None
    return Recipe(
        settings={"population": code, "figures": own["digest"], "data": data.facts["digest"]}
    )


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    code, figures, data = (recipe.settings[name] for name in ("population", "figures", "data"))
    official = official_figures(find_official(ledger, code, figures), code)
    draft.write(
        "track_record", track_record(official, load_mortality(find_data(ledger, code, data)))
    )


PRODUCT = Product(
    name="official_track_record",
    description="How past editions of official projections fared.",
    group="pensions",
    job="validate_population",
    title="Validating",
    per="population",
    inputs=("life_tables", "official_projections"),
    views=("official_track_record",),
    targets=every_population,
    kind="track_record",
    id_name="record_id",
    recipe=_recipe,
    make=_make,
    item="official track record",
    absent="No official projection covers this population.",
    tools=("duckdb",),
)
