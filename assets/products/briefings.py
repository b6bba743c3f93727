"""A nation's briefing of two pages, and its tables ready to publish."""

from pathlib import Path
from typing import Any

from ...models.errors import InputError
from ...models.published.settings import PublicationSettings
from ...warehouse.catalogue.connection import views_of
from ...warehouse.exports.briefing import write_briefing
from ...warehouse.exports.publication import write_publication
from ...warehouse.products.weekly import own_series
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import BASE, Ledger, slot
from ..product import Key, Page, Product, Recipe
from ..settings.parts import find_parts
from ..settings.plan import Plan
from ..targets import each_population, every_population

_PAGE, _WORKBOOK = "briefing.html", "tables.xlsx"
_OF_EACH_AREA = ("checked", "data", "office_tables", "five_year_tables", "standardised", "excess")


def _targets(ledger: Ledger, plan: Plan) -> list[Key]:
    """A home that follows many countries writes none unasked."""
    if (chosen := plan.publication.populations) is None:
        codes = [key["population"] for key in each_population(ledger, plan)]
        named = {*plan.nations, *(rule.population for rule in plan.rules.values())}
        is_alone = len(every_population(ledger, plan)) == 1
        chosen = [code for code in codes if code in named or is_alone]
    return [{"population": code} for code in chosen]


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe | None:
    """The inputs are named by their slots, so that the views can be laid over them alone."""
    if (code := key["population"]) not in plan.nations and not ledger.get("candidate", code):
        raise InputError(f"publication.populations names {code!r}, which has not been ingested.")
    if not ledger.get("data", code):
        return None
    parts = {part: of for part, of in find_parts(plan.parts, ledger).items() if of.nation == code}
    slots = [slot(kind, area) for area in (code, *parts) for kind in _OF_EACH_AREA]
    slots += [slot("division", of.name) for of in parts.values()]
    slots += [slot("rule", name) for name, rule in plan.rules.items() if rule.population == code]
    if headline := ledger.get("headline", code):
        model = headline.keys["model"]
        slots += [slot("headline", code), slot("running", code), slot("comparison", code, model)]
        slots.append(slot("tables", code, model, BASE))
    inputs = {name: stored for name in slots if (stored := ledger.get(name))}
    releases = {stored.keys.get("release_id") for stored in inputs.values()}
    for release in ledger.published("release"):
        if release.id in releases:
            inputs[slot("release", release.id)] = release
    series = own_series(ledger, code).keys()
    for files in ledger.published("weekly_files"):
        if series & set(files.facts["series"]):
            inputs[slot("weekly_files", files.id)] = files
    return Recipe(inputs, plan.publication.model_dump(mode="json", exclude={"populations"}))


def _write(shown: Ledger, code: str, folder: Path, settings: PublicationSettings) -> None:
    with views_of(shown) as connection:
        (workbook,) = write_publication(connection, code, folder, settings)
        page = write_briefing(connection, code, folder, settings, workbook.name)
    workbook.rename(folder / _WORKBOOK)
    page.rename(folder / _PAGE)


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    code = next(name for name in recipe.inputs if name.startswith("data/")).partition("/")[2]
    shown = ledger.draft()
    shown.record.current = {name: stored.path for name, stored in recipe.inputs.items()}
    shown.record.history = {
        name: {a.path: a.facts["created_at"]} for name, a in recipe.inputs.items()
    }
    _write(shown, code, draft.folder, PublicationSettings(**recipe.settings))


def _show(stored: Artefact) -> dict[str, Any]:
    return {f"briefing of {stored.keys['population']}": Page(stored, _PAGE)}


PRODUCT = Product(
    name="national_briefing",
    description="Two pages on a nation's mortality, and its tables ready to publish.",
    group="office",
    job="write_briefings",
    title="Writing the briefings",
    per="home",
    inputs=(
        *("life_tables", "five_year_life_tables", "standardised_rates", "excess_deaths"),
        *("running_year", "official_comparison", "rule_values"),
    ),
    settings=("publication",),
    views=("briefings",),
    targets=_targets,
    kind="briefing",
    recipe=_recipe,
    make=_make,
    item="briefing of {population}",
    show=_show,
    absent="No nation is named. List it in `populations` under [publication] in farr.toml.",
    copies={
        _PAGE: "briefings/{population}_briefing.html",
        _WORKBOOK: "briefings/{population}_publication.xlsx",
    },
    tools=("html", "duckdb"),
)
