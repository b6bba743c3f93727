"""Make damaged files again, from the recipes that their artefacts record.

A recipe runs against the ledger as it stood when the artefact was published, and publishes nothing.
So old and pinned results are mended as current ones are, whatever the settings are now.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from ...models.errors import FarrError
from ...warehouse.catalogue.build import is_damaged, refresh_catalogue
from ...warehouse.products.life_tables import publish_life_tables
from ...warehouse.products.observations import ensure_checked
from ...warehouse.products.reports import (
    latest_is_damaged,
    latest_report,
    show_as_latest,
    shown_copy,
)
from ...warehouse.products.sets import find_set, set_spec
from ...warehouse.products.specs import DivisionSpec, FitSpec, PartFitSpec, SetSpec, Spec
from ...warehouse.pruning import write_off
from ...warehouse.sources.counts import scan_release
from ...warehouse.store.artefact import MANIFEST, Artefact, Draft
from ...warehouse.store.damage import Damage, find_damage, restore_files, restore_records
from ...warehouse.store.format_2 import restore_paths
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ..forecasting.fits import ensure_fit
from ..forecasting.parts import ensure_division
from ..forecasting.pension_tables import ForecastPlan, make_tables
from ..forecasting.sets import ensure_paths, ensure_set
from ..forecasting.versions import fit_version, recipe_version, set_version
from ..products.backtests import BacktestSpec, publish_backtest, publish_confidence_set
from ..products.changes import publish_change
from ..products.comparisons import publish_comparison
from ..products.model_risk import publish_sensitivities
from ..products.running_year import publish_running_year
from ..products.searches import SearchSpec, publish_search

# Runs a damaged artefact's recipe. Newer code may give the result another id. Then only those of
# its files that have the recorded checksums are copied.
Remake = Callable[[Ledger, Artefact], object]
S = TypeVar("S", bound=Spec)


def _spec(kind: type[S], artefact: Artefact, code: str) -> S:
    """Its recipe with today's code, so that what other code makes never takes its id."""
    return kind.model_validate(artefact.facts["spec"] | {"code": code})


def _fit(ledger: Ledger, fit: Artefact) -> None:
    spec = fit.facts["spec"]
    kind = PartFitSpec if "nation" in spec else FitSpec
    ensure_fit(
        ledger,
        _spec(kind, fit, fit_version(spec.get("variant_of") or spec["model"], spec["settings"])),
    )


def _release(_: Ledger, stored: Artefact) -> None:
    """Its tables, from its raw files. Nothing but another copy can give those."""
    release, damaged = scan_release(stored.folder / "raw"), stored.faults()
    with stored.home.scratch() as scratch:
        for code in release.codes:
            if (name := f"tables/{stored.keys.get('summed', code)}.parquet") in damaged:
                Draft(scratch).write(code, release.read(code).table)
                stored.restore_remade(name, scratch / f"{code}.parquet")


def _data(ledger: Ledger, data: Artefact) -> Artefact:
    from ...quality.validation import validate

    return ensure_checked(ledger, data.keys["population"], validate, data.facts["waived"])


def _forecasts(ledger: Ledger, scenario_set: Artefact) -> list[ForecastPlan]:
    """One for each interest rate at which the set's annuities were published."""
    history, spec = Ledger.read(ledger.home).record.history, set_spec(scenario_set)
    made = [
        (name, artefact)
        for name, held in history.items()
        for artefact in map(ledger.artefact, held)
        if artefact.keys.get("set_id") == scenario_set.id
    ]
    rates = [float(name.rpartition("/")[2]) for name, a in made if a.kind == "annuities"]
    ages = [int(a.keys["today"]) for _, a in made if a.kind == "pension_ages"]
    return [
        ForecastPlan((spec,), (r,), age, False, False, True) for r in rates for age in ages or [65]
    ]


def _set_of(artefact: Artefact) -> Artefact:
    return find_set(Ledger.read(artefact.home), artefact.keys["set_id"])


def _tables(ledger: Ledger, tables: Artefact) -> None:
    for forecast in _forecasts(ledger, scenario_set := _set_of(tables)):
        make_tables(scenario_set, forecast)


def _derived(publish: Callable[[Ledger, ForecastPlan], Artefact | None]) -> Remake:
    def remake(ledger: Ledger, artefact: Artefact) -> None:
        keys = artefact.keys
        sets = [_set_of(artefact)] if "set_id" in keys else ledger.under("set", keys["population"])
        for forecast in (forecast for s in sets for forecast in _forecasts(ledger, s)):
            if not artefact.exists():
                publish(ledger, forecast)
                restore_files(artefact, _unlisted(artefact))

    return remake


def _unlisted(artefact: Artefact) -> list[Artefact]:
    """All that is stored of the same kind and population, whether it is published or not."""
    store, population = artefact.home.store, artefact.keys.get("population")
    top = store / artefact.kind / (f"population={population}" if population else "")
    paths = (manifest.parent.relative_to(store) for manifest in top.rglob(MANIFEST))
    return [Artefact(artefact.home, path.as_posix()) for path in paths]


# In the order in which they are made from one another.
REMAKES: dict[str, Remake] = {
    "release": _release,
    "data": _data,
    **dict.fromkeys(
        ("life_tables", "office_tables"),
        lambda ledger, a: publish_life_tables(ledger, a.keys["population"]),
    ),
    "division": lambda ledger, a: ensure_division(
        ledger, _spec(DivisionSpec, a, recipe_version("parts"))
    ),
    "fit": _fit,
    "set": lambda ledger, a: ensure_set(ledger, _spec(SetSpec, a, set_version())),
    "paths": lambda _, a: ensure_paths(_set_of(a)),
    **dict.fromkeys(("tables", "annuities", "pension_ages"), _tables),
    **dict.fromkeys(("comparison", "track_record"), _derived(publish_comparison)),
    "change": _derived(publish_change),
    "running": lambda ledger, a: publish_running_year(ledger, a.keys["population"]),
    "sensitivity": lambda ledger, a: publish_sensitivities(ledger, _set_of(a), a.facts["interest"]),
    "backtest": lambda ledger, a: publish_backtest(
        ledger, _spec(BacktestSpec, a, recipe_version("backtests"))
    ),
    "confidence": lambda ledger, a: publish_confidence_set(ledger, a.keys["population"]),
    "search": lambda ledger, a: publish_search(
        ledger, _spec(SearchSpec, a, recipe_version("searches"))
    ),
}


def _mend(ledger: Ledger, artefact: Artefact, copy: Path | None) -> None:
    elsewhere = [copy / "store" / artefact.path] if copy else []
    restore_files(artefact, ledger.everything(), elsewhere)
    if artefact.kind == "paths":
        restore_paths(ledger.home.root, artefact.path, elsewhere)
    if artefact.kind == "report" and not artefact.exists():
        for name in artefact.faults().keys() & artefact.facts["files"].keys():
            artefact.restore(name, shown_copy(ledger.home, name))
    if not artefact.exists() and (remake := REMAKES.get(artefact.kind)):
        remake(ledger.before(artefact), artefact)
        restore_files(artefact, _unlisted(artefact))


def _in_order(damage: Iterable[Damage]) -> list[Artefact]:
    rank = {kind: number for number, kind in enumerate(REMAKES)}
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
