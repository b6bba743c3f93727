"""Judge and make the products that are declared by a recipe.

While candidates wait there are two states, the published one and the one that approval would give.
A result is kept current in both.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from ...models.errors import FarrError, InputError
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger, set_path
from ...warehouse.store.proposals import as_if_approved, publish_result
from ..product import DUE, Event, Key, Made, Product, Recipe, Status, advice, nothing, result_status
from ..settings.plan import Plan
from .copies import show_copies

MADE_FROM = "made_from"


def _wanted(
    product: Product, ledger: Ledger, plan: Plan, key: Key
) -> list[tuple[Ledger, Recipe | None]]:
    """As if approved, and then as published, unless nothing published can give it."""
    assert product.recipe is not None
    found = [(approved := as_if_approved(ledger), product.recipe(approved, plan, key))]
    if approved is not ledger:
        with contextlib.suppress(FarrError):
            found.append((ledger, product.recipe(ledger, plan, key)))
    return found


def judge_result(product: Product, ledger: Ledger, plan: Plan, key: Key) -> Status | None:
    name, item = product.slot(key), product.item.format(**key) or product.name
    population, found = product.task(key).population or "", []
    try:
        wanted = _wanted(product, ledger, plan, key)
    except FarrError as error:
        code = product.concerns(ledger, plan, key)
        if not population and code and plan.populations and code not in plan.populations:
            return Status(code, item, "withheld", f"The {item} is not made. {error}")
        return Status(population, item, "withheld", str(error), DUE)
    for state, recipe in wanted:
        if recipe:
            artefact = product.artefact(state, key, recipe)
            found.append(result_status(state, item, DUE, name, lambda made=artefact: made))
        elif ledger.get(name) and (state is ledger or len(wanted) == 1):
            found.append(Status("", item, "stale", "What it was made from is withdrawn.", DUE))
    status = next((status for status in found if status.task), next(iter(found), None))
    return status and replace(status, population=population)


def ensure_result(product: Product, ledger: Ledger, key: Key, recipe: Recipe) -> Artefact:
    assert product.make is not None
    if not (stored := product.artefact(ledger, key, recipe)).exists():
        with stored.create() as draft:
            product.make(recipe, draft, ledger)
            draft.facts[MADE_FROM] = {
                "inputs": {name: artefact.path for name, artefact in recipe.inputs.items()},
                "settings": recipe.settings,
            }
    return stored


def _rests_on(ledger: Ledger, stored: Artefact, recipe: Recipe) -> list[str]:
    paths = (artefact.path for artefact in recipe.inputs.values())
    needed = {
        found for path in paths for found in (set_path(path), *ledger.record.rests_on.get(path, ()))
    }
    return sorted(
        path for path in needed - {set_path(stored.path)} if path and path.startswith("set/")
    )


def publish_recipe(product: Product, ledger: Ledger, plan: Plan, key: Key) -> Artefact | None:
    """Returns the result as it would be on approval."""
    made, rests_on, name = [], {}, product.slot(key)
    for state, recipe in (wanted := _wanted(product, ledger, plan, key)):
        made.append(stored := recipe and ensure_result(product, state, key, recipe))
        if stored and recipe:
            rests_on[stored.path] = _rests_on(state, stored, recipe)
    published = made[-1] if wanted[-1][0] is ledger else ledger.get(name)
    if any(made) or ledger.get(name) or as_if_approved(ledger).get(name):
        publish_result(ledger.home, name, published, made[0], rests_on)
    return made[0]


def run_results(product: Product, ledger: Ledger, plan: Plan, keys: list[Key]) -> Iterator[Event]:
    """One that fails stops no other."""
    made, failures, warnings = [], [], []
    for key in keys:
        item = product.item.format(**key)
        label = f"{item[:1].upper()}{item[1:]}: " if product.per == "home" and key else ""
        try:
            if stored := publish_recipe(product, ledger, plan, key):
                made.append(stored)
                warnings += [label + warning for warning in stored.facts.get("warnings", ())]
        except FarrError as error:
            failures.append(f"{label}{error}")
    if product.copies:
        show_copies(Ledger.read(ledger.home), [product])
    if failures:
        raise InputError("\n".join(failures))
    if made and product.per == "home":  # the asset stands for those that this run left alone too
        now = as_if_approved(Ledger.read(ledger.home))
        made = list(
            filter(None, (now.get(product.slot(key)) for key in product.targets(now, plan)))
        )
    shown = {name: value for stored in made for name, value in product.show(stored).items()}
    yield (
        Made(product.name, content_id([a.path for a in made]), shown)
        if made
        else nothing(product.name, product.absent)
    )
    for check in product.checks:
        yield advice(product.name, check.name, warnings)
