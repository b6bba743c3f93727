"""The quotes that the settings name, side by side for each scheme."""

from dataclasses import asdict
from typing import Any

from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import Ledger
from ..product import Check, Key, Page, Product, Recipe
from ..schemes.quotes import check_privacy, compare_quotes, named_offers, prepared
from ..schemes.scheme_recipe import files_at_hand, scheme_recipe
from ..settings.plan import Plan
from . import schemes

PAGE_FILE = "quotes.html"
_SHOWN = ("quote", "deal", "cover", "premium", "loading", "chance_of_gain", "risk_removed")


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe:
    name = key["scheme"]
    scheme, offers = schemes.valuations(ledger, plan, name)[0], named_offers(plan, name)
    terms = [{"quote": quote, **asdict(offer)} for quote, offer in offers.items()]
    return scheme_recipe([scheme], (name, scheme, offers), quotes=terms)


def _make(recipe: Recipe, draft: Draft, _: Ledger) -> None:
    name, *given = files_at_hand(recipe)
    scheme, offers = prepared(*given)
    check_privacy(scheme, offers)
    compared = compare_quotes(scheme, offers)
    for title, table in compared.tables.items():
        draft.write(title, table)
    compared.write(name, draft.folder / PAGE_FILE)
    draft.facts = {"warnings": compared.warnings}


def _show(stored: Artefact) -> dict[str, Any]:
    name = stored.keys["scheme"]
    return {
        f"quotes for {name}": stored.read("quote").select(_SHOWN),
        f"page of {name}": Page(stored, PAGE_FILE),
    }


def _quoted_schemes(_: Ledger, plan: Plan) -> list[Key]:
    return [{"scheme": name} for name in plan.schemes if named_offers(plan, name)]


PRODUCT = Product(
    name="scheme_quotes",
    description="Insurers' prices for each scheme's longevity risk, beside what they buy.",
    group="pensions",
    job=schemes.PRODUCT.job,
    title=schemes.PRODUCT.title,
    per="home",
    inputs=(schemes.PRODUCT.name,),
    settings=("quotes", "schemes", "bases"),
    views=("scheme_quotes",),
    targets=_quoted_schemes,
    concerns=schemes.PRODUCT.concerns,
    kind="quotes",
    id_name="quotes_id",
    recipe=_recipe,
    make=_make,
    item="quotes for {scheme}",
    show=_show,
    absent="No quote is named. Add a [quotes.NAME] section to farr.toml.",
    checks=(Check("quote_warnings", "What to know before relying on a quote's figures"),),
    copies={PAGE_FILE: "quotes/{scheme}.html"},
)
