"""Age-standardised death rates, and mortality ratios to a nation or another reference."""

from ...models.errors import InputError
from ...models.published.standardisation import SPANS, standardised_rates, standardised_ratios
from ...warehouse.products.observations import load_mortality
from ...warehouse.store.artefact import Draft
from ...warehouse.store.ledger import Ledger
from ..product import Key, Product, Recipe
from ..settings.parts import find_parts
from ..settings.plan import Plan
from ..targets import each_population
from ..validation.office_tables import MOST_YEARS


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    if not (data := ledger.get("data", code := key["population"])):
        return None
    inputs, named = {"data": data}, plan.standardisation.reference
    if parts := find_parts(plan.parts, ledger).get(code):
        named = parts.nation
    elif named and named not in plan.nations and not ledger.get("candidate", named):
        raise InputError(f"standardisation.reference is {named!r}, which has not been ingested.")
    if named and named != code and (reference := ledger.get("data", named)):
        inputs["reference"] = reference
    standard = plan.standardisation.standard
    own = standard if isinstance(standard, str) else [list(g) for g in sorted(standard.items())]
    return Recipe(inputs, {"standard": own})


def _make(recipe: Recipe, draft: Draft, _: Ledger) -> None:
    data, standard = load_mortality(recipe.inputs["data"]), recipe.settings["standard"]
    data = data.window(data.last_year - MOST_YEARS + 1)
    standard = standard if isinstance(standard, str) else dict(standard)
    draft.write("rates", standardised_rates(data, standard=standard, span=SPANS))
    if reference := recipe.inputs.get("reference"):
        draft.write("ratios", standardised_ratios(data, load_mortality(reference), span=SPANS))


PRODUCT = Product(
    name="standardised_rates",
    description="Age-standardised death rates and mortality ratios, with confidence intervals.",
    group="office",
    job="make_office_statistics",
    title="Making an office's statistics",
    per="home",
    inputs=("observations",),
    settings=("standardisation", "parts"),
    views=("standardised_rates", "standardised_ratios"),
    targets=each_population,
    kind="standardised",
    recipe=_recipe,
    make=_make,
    item="standardised rates of {population}",
    absent="No population has passed validation.",
)
