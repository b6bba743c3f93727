"""Valuations of the schemes that the settings name. Only totals are stored."""

from contextlib import suppress
from typing import Any

from ...models.errors import InputError
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.ledger import Ledger
from ..product import Check, Key, Page, Product, Recipe
from ..schemes.scheme_inputs import LoadedScheme, find_previous, find_scheme
from ..schemes.scheme_recipe import files_at_hand, scheme_recipe
from ..schemes.scheme_totals import KIND, REPORT_FILE, WORKBOOK_FILE, write_totals
from ..settings.plan import Plan

_SHOWN = ("valuation_date", "members", "pensions", "mean", "p10", "p90", "duration")


def valuations(ledger: Ledger, plan: Plan, name: str) -> tuple[LoadedScheme, LoadedScheme | None]:
    """This one, and the one before."""
    own = find_scheme(plan, name)
    before = find_previous(plan, own)
    return (
        LoadedScheme.of(plan, own, ledger.home.root, quote=False, on=ledger),
        before and LoadedScheme.of(plan, before, ledger.home.root, quote=False, on=ledger),
    )


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe:
    both = valuations(ledger, plan, key["scheme"])
    return scheme_recipe(both, (key["scheme"], *both))


def _make(recipe: Recipe, draft: Draft, _: Ledger) -> None:
    name, scheme, before = files_at_hand(recipe)
    write_totals(name, scheme, before, draft)


def _population(ledger: Ledger, plan: Plan, key: Key) -> str | None:
    with suppress(InputError):
        return valuations(ledger, plan, key["scheme"])[0].stated_basis.settings.population


def _show(stored: Artefact) -> dict[str, Any]:
    name = stored.keys["scheme"]
    return {
        f"totals of {name}": stored.read("totals").select(_SHOWN),
        f"report of {name}": Page(stored, REPORT_FILE),
    }


PRODUCT = Product(
    name="scheme_valuations",
    description="Each scheme's liability, risk and report. Only totals are stored.",
    group="pensions",
    job="value_scheme",
    title="Valuing schemes",
    per="home",
    inputs=("annuities",),
    settings=("schemes", "bases"),
    views=("scheme_valuations",),
    targets=lambda _, plan: [{"scheme": name} for name in plan.schemes],
    concerns=_population,
    kind=KIND,
    id_name="valuation_id",
    recipe=_recipe,
    make=_make,
    item="scheme {scheme}",
    show=_show,
    absent="No scheme is named. Add a [schemes.NAME] section to farr.toml.",
    checks=(Check("valuation_warnings", "What to know of the members and of the forecast"),),
    copies={REPORT_FILE: "schemes/{scheme}.html", WORKBOOK_FILE: "schemes/{scheme}.xlsx"},
)
