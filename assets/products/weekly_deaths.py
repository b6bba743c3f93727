"""Weekly deaths: the raw files, and each series as the newest files give it.

A file gives its series from its own first week on, so it may hold the latest weeks only. Each week
is taken from the file that reaches furthest, whatever the order in which they came.
"""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from ...models.errors import InputError
from ...models.weekly.series import WEEKS, WeeklyDeaths
from ...warehouse.products.arrivals import CHOSEN, NAMED, Arrival, dated, raw_copy, store_raw
from ...warehouse.products.receipts import RECEIPTS, weekly_receipts
from ...warehouse.products.releases import candidates
from ...warehouse.sources.file_tree import paths_under
from ...warehouse.sources.receipts import balances
from ...warehouse.sources.weekly import WeeklyFiles, is_weekly, scan_weekly, series_for
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import content_id, file_digest
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger, slot
from ..product import DUE, Check, Event, Key, Made, Product, Source, Status, advice, nothing
from ..settings.plan import Plan
from ..validation.layouts import Stated, keep_flags, layouts_of_path, layouts_of_stored, raw_names

_WEEKS_THAT_BEAR_ON_LAST_YEAR = 26
_WHEN, _NEVER = pl.col("year") * 100 + pl.col("week"), 10**9


def _files_artefact(home: Home, path: Path) -> Artefact:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    files = paths_under(path) if path.is_dir() else [path]
    contents = [(file.name, file_digest(file)) for file in files]
    return Artefact.named(home, "weekly_files", files_id=content_id(contents))


def weekly_is_stored(ledger: Ledger, path: Path, how: str = NAMED, _: Plan | None = None) -> bool:
    is_taken = Arrival(path, how).is_taken(ledger, lambda: _files_artefact(ledger.home, path))
    return is_taken and all(series.exists() for series in ledger.under("weekly"))


def weekly_is_newest(ledger: Ledger, path: Path) -> bool:
    """Whether these files were the last to be ingested, and none of their series is withdrawn."""
    stored = _files_artefact(ledger.home, path)
    if ledger.get("weekly_files") != stored or not stored.exists():
        return False
    return all(ledger.get("weekly", name) for name in stored.facts["series"])


def _digest(cells: pl.DataFrame) -> str:
    return content_id(cells.write_csv())


def _store_series(home: Home, name: str, cells: pl.DataFrame) -> Artefact:
    stored = Artefact.named(home, "weekly", series=name, weekly_id=_digest(cells))
    if not stored.exists():
        last_whole = cells.select(pl.col("year").filter(pl.col("week") >= WEEKS).max()).item() or 0
        bearing = cells.filter(_WHEN.le((last_whole + 1) * 100 + _WEEKS_THAT_BEAR_ON_LAST_YEAR))
        with stored.create() as draft:
            draft.write("cells", cells)
            draft.facts = {"whole_years": _digest(bearing)}
    return stored


def _span(cells: pl.DataFrame) -> tuple[int, int]:
    return cells.select(first=_WHEN.min(), last=_WHEN.max()).row(0)


def _lay_over(ledger: Ledger, new: WeeklyDeaths, files: Artefact, chosen: bool) -> bool:
    """Publish the series with these weeks in it. Returns whether no other file reaches further."""
    old, name = ledger.get("weekly", new.name), slot("weekly", new.name)
    cells = old.read("cells") if old and old.exists() else new.cells.clear()
    # Each source is its first week, its last, and its files, which earlier formats did not keep.
    sources = ledger.record.arrivals.get(name) or [[*_span(cells), None]] if len(cells) else []
    sources = [source for source in sources if source[2] != files.path]
    first, last = _span(new.cells)

    def rank(last: int, path: str | None) -> tuple[int, str]:
        return last, dated(ledger, ledger.artefact(path)) if path else ""

    ahead = [source for source in sources if rank(*source[1:]) > rank(last, files.path)]
    better = [] if chosen else ahead
    until = min((source[0] for source in better), default=_NEVER)
    if first < until:
        parts = (
            cells.filter(_WHEN.lt(first)),
            new.cells.filter(_WHEN.lt(until)),
            cells.filter(_WHEN.ge(until)),
        )
        worse = [[s[0], min(s[1], last), s[2]] for s in sources if s not in better and s[0] < first]
        ledger.record.arrivals[name] = [*worse, [first, last, files.path], *better]
        ledger.publish({name: _store_series(ledger.home, new.name, pl.concat(parts))})
    return not ahead


def _unmatched(ledger: Ledger, names: set[str], plan: Plan | None) -> list[str]:
    codes = [*candidates(ledger), *(plan.nations if plan else ())]
    unused = sorted(
        names - {name for code in codes for name in series_for(code, names.__contains__)}
    )
    if not (codes and unused):
        return []
    return [
        f"No population has the name of the weekly series {', '.join(unused)}. To use one, name "
        "its population in a column `population`."
    ]


def _layouts(ledger: Ledger, plan: Plan | None, stored: Artefact) -> Stated:
    """Without a plan, those by which the files were last read."""
    if plan is None:
        return dict(ledger.record.arrivals.get(f"layouts:{stored.path}", ()))
    return layouts_of_stored(ledger, plan, stored, raw_names(stored))


def _receipts(files: WeeklyFiles) -> dict[str, list[list[Any]]]:
    return {name: list(map(list, receipt.rows())) for name, receipt in files.receipts.items()}


def _note_reading(ledger: Ledger, stored: Artefact, files: WeeklyFiles, layouts: Stated) -> None:
    receipts = _receipts(files)
    notes = {
        f"layouts:{stored.path}": [list(pair) for pair in layouts.items()],
        f"{RECEIPTS}:{stored.path}": receipts != stored.facts.get(RECEIPTS) and receipts,
    }
    for name, note in notes.items():
        ledger.record.arrivals.pop(name, None)
        ledger.record.arrivals.update({name: note} if note else {})


def take_weekly(
    home: Home, arrival: Arrival, plan: Plan | None = None
) -> tuple[Artefact, list[str]]:
    """Store every series that can be read. The facts say what is wrong with the others."""
    path, plan = arrival.path, plan or Plan()
    layouts = layouts_of_path(Ledger.read(home), plan, path)
    stored, files = _files_artefact(home, path), scan_weekly(path, layouts)
    if not stored.exists():
        with stored.create() as draft:
            store_raw(path, draft)
            notices = [f"{name} is left out: {fault}" for name, fault in files.faults.items()]
            notices += [*files.notices, *_unmatched(Ledger.read(home), set(files.series), plan)]
            draft.facts = {"source": path.name, "series": list(files.series), "notices": notices}
            draft.facts[RECEIPTS] = _receipts(files)
    with Ledger.edit(home) as ledger:
        arrival.record(ledger, stored)
        keep_flags(ledger, plan, path, stored)
        _note_reading(ledger, stored, files, _layouts(ledger, plan, stored))
        ledger.record.arrivals.setdefault("weekly", code_version(__name__))
        chosen = arrival.how == CHOSEN
        older = [n for n, new in files.series.items() if not _lay_over(ledger, new, stored, chosen)]
        ledger.publish({"weekly_files": stored})
    outcome = (
        "It replaces them from its first week on, as you named it."
        if chosen
        else "They take precedence. To go back to it, give --weekly."
    )
    return stored, [f"{path}: the home has newer weeks of {', '.join(older)}. {outcome}"] * bool(
        older
    )


def ingest_weekly(home: Home, path: Path) -> Artefact:
    return take_weekly(home, Arrival(path))[0]


def _is_read_otherwise(ledger: Ledger, plan: Plan) -> bool:
    arrivals = ledger.record.arrivals
    names = (slot("weekly", series.keys["series"]) for series in ledger.under("weekly"))
    in_use = {path for name in names for *_, path in arrivals.get(name, ()) if path}
    return arrivals.get("weekly") not in (None, code_version(__name__)) or any(
        stored.exists() and _layouts(ledger, plan, stored) != _layouts(ledger, None, stored)
        for stored in map(ledger.artefact, in_use)
    )


def _read_again(home: Home, names: Collection[str] | None = None, plan: Plan | None = None) -> None:
    """Each file that a series still draws on. One that today's readers refuse stops this."""
    with Ledger.edit(home) as ledger:
        arrivals, users = ledger.record.arrivals, {}
        for name in names or [series.keys["series"] for series in ledger.under("weekly")]:
            for *_, path in arrivals.get(slot("weekly", name), ()):
                users.setdefault(path, set()).add(name)
        for stored in ledger.published("weekly_files"):
            if stored.path in users and (raw := raw_copy(stored)):
                files = scan_weekly(raw, layouts := _layouts(ledger, plan, stored))
                _note_reading(ledger, stored, files, layouts)
                if lost := sorted(users[stored.path] - files.series.keys()):
                    raise InputError(
                        f"{stored.facts['source']} no longer reads as weekly deaths of {lost[0]}. "
                        f"{files.faults.get(lost[0], '')} Run `farr weekly --forget {lost[0]}`, "
                        "and give them again."
                    )
                for name, series in files.series.items():
                    if name in users[stored.path] or not (
                        names or ledger.published("weekly", name)
                    ):
                        _lay_over(ledger, series, stored, chosen=False)
        arrivals["weekly"] = code_version(__name__)


def _judge(ledger: Ledger, plan: Plan, __: Key) -> Status | None:
    reason = "The readers or layouts have changed, so the stored files are to be read again."
    return Status("", "weekly", "stale", reason, DUE) if _is_read_otherwise(ledger, plan) else None


def _run(ledger: Ledger, plan: Plan, key: Key) -> Iterator[Event]:
    home, remarks = ledger.home, []
    if "source" in key:
        arrival = Arrival(Path(key["source"]), key["how"])
        if arrival.how == CHOSEN or not weekly_is_stored(ledger, arrival.path, arrival.how):
            remarks = take_weekly(home, arrival, plan)[1]
    if key.get("how", NAMED) == NAMED and _is_read_otherwise(Ledger.read(home), plan):
        _read_again(home, plan=plan)
    if stored := (ledger := Ledger.read(home)).get("weekly_files"):
        about = {"series": ", ".join(stored.facts["series"]), "notices": stored.facts["notices"]}
        about["receipt"] = [
            f"{name}, {line}" for name, _, own in weekly_receipts(ledger) for line in balances(own)
        ]
        yield Made(
            PRODUCT.name, content_id([series.id for series in ledger.under("weekly")]), about
        )
    else:
        yield nothing(PRODUCT.name, "None are named. Set `weekly` in farr.toml.")
    yield advice(PRODUCT.name, "newest", remarks)


SOURCE = Source(
    "weekly",
    "ingest_weekly",
    "Reading weekly deaths",
    weekly_is_stored,
    lambda path, plan: is_weekly(path, plan.layouts),
)
PRODUCT = Product(
    name="weekly_deaths",
    description="Deaths by week, from STMF or an office. They add provisional years.",
    group="data",
    job=SOURCE.job,
    title=SOURCE.title,
    per="home",
    settings=("layouts",),
    views=("weekly_deaths",),
    checks=(Check("newest", "Warns where a file ends before the weeks that the home has"),),
    source=SOURCE,
    judge=_judge,
    run=_run,
    remakes={"weekly": lambda _, a: _read_again(a.home, [a.keys["series"]])},
    tools=("polars",),
)
