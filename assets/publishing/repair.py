"""Make damaged files again, from the recipes that their artefacts record.

A recipe runs against the ledger as it stood when the artefact was published, and publishes nothing.
So old and pinned results are mended as current ones are, whatever the settings are now. Newer code
gives the result another id. Then only those of its files that have the recorded checksums are used.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from pydantic import ValidationError

from ...models.errors import FarrError
from ...warehouse.catalogue.build import is_damaged, refresh_catalogue
from ...warehouse.products.reports import (
    latest_is_damaged,
    latest_report,
    show_as_latest,
    shown_copy,
)
from ...warehouse.pruning import write_off
from ...warehouse.store.artefact import MANIFEST, Artefact
from ...warehouse.store.damage import Damage, find_damage, restore_files, restore_records
from ...warehouse.store.format_2 import restore_paths
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ...warehouse.store.proposals import as_if_approved, own_slot
from ..product import Key, Product, Recipe
from ..products.pension_tables import published_rates
from ..settings.plan import Plan
from .registry import products
from .results import MADE_FROM, ensure_result

Remake = Callable[[Ledger, Artefact], object]


def _remake(product: Product, ledger: Ledger, artefact: Artefact) -> None:
    keys = {name: value for name, value in artefact.keys.items() if value != artefact.id}
    if made := artefact.facts.get(MADE_FROM):
        inputs = {name: ledger.artefact(path) for name, path in made["inputs"].items()}
        ensure_result(product, ledger, keys, Recipe(inputs, made["settings"]))
    elif spec := artefact.facts.get("spec"):
        ensure_result(
            product, ledger, keys, Recipe(settings={n: v for n, v in spec.items() if n != "code"})
        )
    elif product.recipe and "population" in keys:
        # Earlier formats recorded no recipe. Theirs followed from the ledger and an interest rate.
        whole, approved = Ledger.read(ledger.home), as_if_approved(ledger)
        name = next(name for name, held in whole.record.history.items() if artefact.path in held)
        key: Key = dict(zip(("population", "model"), own_slot(name).split("/")[1:], strict=False))
        for rate in published_rates(whole, keys.get("set_id", "")) or Plan().interest:
            plan = Plan().model_copy(update={"interest": (rate,), "models": (keys.get("model"),)})
            if recipe := product.recipe(approved, plan, key):
                ensure_result(product, approved, key, recipe)


def remakes() -> dict[str, Remake]:
    """For each kind of artefact, in the order in which they are made from one another."""
    found: dict[str, Remake] = {}
    for product in products().values():
        found |= product.remakes
        if product.recipe:
            found[product.kind] = partial(_remake, product)
    return found


def _unlisted(artefact: Artefact) -> list[Artefact]:
    """All that is stored of the same kind and population, whether it is published or not."""
    store, population = artefact.home.store, artefact.keys.get("population")
    top = store / artefact.kind / (f"population={population}" if population else "")
    paths = (manifest.parent.relative_to(store) for manifest in top.rglob(MANIFEST))
    return [Artefact(artefact.home, path.as_posix()) for path in paths]


def _mend(ledger: Ledger, artefact: Artefact, copy: Path | None) -> None:
    elsewhere = [copy / "store" / artefact.path] if copy else []
    restore_files(artefact, ledger.everything(), elsewhere)
    if artefact.kind == "paths":
        restore_paths(ledger.home.root, artefact.path, elsewhere)
    if artefact.kind == "report" and not artefact.exists():
        for name in artefact.faults().keys() & artefact.facts["files"].keys():
            artefact.restore(name, shown_copy(ledger.home, name))
    if not artefact.exists() and (remake := remakes().get(artefact.kind)):
        remake(ledger.before(artefact), artefact)
        restore_files(artefact, _unlisted(artefact))


def _in_order(damage: Iterable[Damage]) -> list[Artefact]:
    rank = {kind: number for number, kind in enumerate(remakes())}
    artefacts = dict.fromkeys(found.artefact for found in damage if found.artefact)
    readable = [artefact for artefact in artefacts if artefact.manifest.read() is not None]
    return sorted(readable, key=lambda a: (rank.get(a.kind, len(rank)), a.facts["created_at"]))


def repair(home: Home, copy: Path | None = None, *, thorough: bool = False) -> list[str]:
    """Mend all that can be mended, and say what was. `unmended` tells of the rest.

    `copy` is a backup of the home. `thorough` reads every file, even if it looks untouched.
    """
    with home.lock("repair"):
        done = [
            f"{path} was lost or damaged, and is restored." for path in restore_records(home, copy)
        ]
        ledger = Ledger.read(replace(home, publishes=False))
        damage, views_damaged = find_damage(ledger, thorough=thorough), is_damaged(home)
        for artefact in _in_order(damage):
            with suppress(FarrError, ValidationError):  # the second: settings that are no more
                _mend(ledger, artefact, copy)
        left = {found.path for found in find_damage(Ledger.read(home))} if damage else set()
        done += [
            f"{d.path} was {d.fault}, and is whole again." for d in damage if d.path not in left
        ]
        # A report only shows other results, and a run goes on to write the present one.
        if any(d.artefact and d.artefact.kind == "report" and d.path in left for d in damage):
            done += [
                f"{a.folder} was damaged, and is dropped." for a in write_off(home, ["report"])
            ]
        report = (ledger := Ledger.read(home)).get("report")
        if report and report.exists() and latest_is_damaged(ledger):
            show_as_latest(report)
            done.append(f"{latest_report(home)} was lost or damaged, and is restored.")
        if damage or views_damaged:
            refresh_catalogue(home)
        return done + [f"{home.catalogue} was lost or damaged, and is rebuilt."] * views_damaged


def unmended(home: Home) -> list[str]:
    """What is still damaged after a repair, and what to do about it: a message an artefact."""
    found = {damage.artefact: damage for damage in reversed(find_damage(Ledger.read(home)))}
    return [f"{damage} It could not be made again. {damage.remedy}" for damage in found.values()]
