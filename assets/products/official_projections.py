"""Official projections. Each reading is laid over the stored ones, so past editions stay."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from ...models.errors import InputError
from ...models.official.table import KEY, SERIES
from ...warehouse.products.arrivals import NAMED, Arrival, raw_copy, store_raw
from ...warehouse.products.official import PROJECTION
from ...warehouse.sources.official import read_official
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import content_id, file_digest
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ...warehouse.store.spares import DamageError
from ..product import DUE, Event, Key, Made, Product, Source, Status, nothing
from ..settings.plan import Plan

# The UN's largest download is four times this. Such a file is read again only if it is given again.
MOST_RAW_BYTES = 200 * 10**6


def _digest_if_readable(path: Path) -> str | None:
    """A file that cannot be opened is left to the reader, which skips it with a notice."""
    try:
        return file_digest(path)
    except OSError:
        return None


def _files_id(path: Path) -> str:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check --official.")
    files = Arrival(path).files
    return content_id(
        [(p.relative_to(path.parent).as_posix(), _digest_if_readable(p)) for p in files]
    )


def _reading_id(files_id: str) -> str:
    return content_id(code_version(__name__), files_id)


def official_is_current(
    ledger: Ledger, path: Path, how: str = NAMED, _: Plan | None = None
) -> bool:
    stored = ledger.get("official")
    return bool(
        stored and stored.exists() and stored.facts["files_id"] == _reading_id(_files_id(path))
    )


def _earlier(ledger: Ledger, files_id: str) -> Artefact | None:
    """What these files are laid over. If they made the damaged one, it is what lay under that."""
    stored = ledger.get("official")
    while stored and not stored.exists() and stored.facts["files_id"] == files_id:
        stored = (ledger := ledger.before(stored)).get("official")
    if stored and not stored.exists():
        raise DamageError(
            f"{stored.folder} is damaged, and new projections would be laid over it. Give "
            "--official as it was last given, restore it with `farr repair --from COPY`, or give "
            "its figures up with `farr repair --write-off`."
        )
    return stored


def _laid_over(home: Home, earlier: Artefact | None, paths: list[Path], files_id: str) -> Artefact:
    """`files_id` is the reading id of the last of the paths."""
    table, notices = earlier and earlier.read("projections"), ()
    for path in paths:
        reading = read_official(path)
        kept = [] if table is None else [table.join(reading.table, on=SERIES, how="anti")]
        table = pl.concat([*kept, reading.table], how="diagonal_relaxed").sort(KEY)
        notices = reading.notices
    assert isinstance(table, pl.DataFrame)
    populations = {
        str(code): {
            "digest": content_id(rows.write_csv()),
            "projections": sorted(rows.select(PROJECTION).unique().rows()),
        }
        for (code,), rows in table.group_by("population", maintain_order=True)
    }
    stored = Artefact.named(home, "official", official_id=content_id(files_id, populations))
    if not stored.exists():
        with stored.create() as draft:
            draft.write("projections", table)
            draft.facts = {"files_id": files_id, "populations": populations, "notices": notices}
    return stored


def ingest_official(home: Home, path: Path) -> Artefact:
    raw = Artefact.named(home, "official_files", files_id=_files_id(path))
    with home.lock("official"):
        files_id = _reading_id(raw.id)
        earlier = _earlier(Ledger.read(home), files_id)
        stored = _laid_over(home, earlier, [path], files_id)
        is_kept = sum(file.stat().st_size for file in Arrival(path).files) <= MOST_RAW_BYTES
        if is_kept and not raw.exists():
            with raw.create() as draft:
                store_raw(path, draft)
                draft.facts = {"source": path.name}
        with Ledger.edit(home) as ledger:
            # The kept files in order, and the reading that lies under the first of them.
            layers = {
                "under": earlier and earlier.path,
                "files": [],
                "code": code_version(__name__),
            }
            layers = ledger.record.arrivals.pop("official", layers)
            if is_kept and raw_copy(raw):
                files = [*(kept for kept in layers["files"] if kept != raw.path), raw.path]
                ledger.record.arrivals["official"] = layers | {"files": files}
            ledger.publish({"official": stored} | ({"official_files": raw} if is_kept else {}))
    return stored


def _is_read_by_other_code(ledger: Ledger) -> bool:
    layers = ledger.get("official") and ledger.record.arrivals.get("official")
    return bool(layers) and layers["code"] != code_version(__name__)


def _read_again(home: Home) -> None:
    with home.lock("official"), Ledger.edit(home) as ledger:
        if layers := ledger.record.arrivals.get("official"):
            paths = list(
                filter(None, (raw_copy(ledger.artefact(path)) for path in layers["files"]))
            )
            under = layers["under"] and ledger.artefact(layers["under"])
            files_id = _reading_id(_files_id(paths[-1]))
            ledger.publish({"official": _laid_over(home, under, paths, files_id)})
            layers["code"] = code_version(__name__)


def _judge(ledger: Ledger, _: Plan, __: Key) -> Status | None:
    reason = "The readers have changed, so the stored files are to be read again."
    return Status("", "official", "stale", reason, DUE) if _is_read_by_other_code(ledger) else None


def _run(ledger: Ledger, _: Plan, key: Key) -> Iterator[Event]:
    home = ledger.home
    if _is_read_by_other_code(ledger):
        _read_again(home)
    if "source" in key and not official_is_current(Ledger.read(home), Path(key["source"])):
        ingest_official(home, Path(key["source"]))
    if (stored := Ledger.read(home).get("official")) is None:
        yield nothing(PRODUCT.name, "None are named. Set `official` in farr.toml.")
        return
    editions = (
        stored.read("projections").group_by("source", "edition").len().sort("source", "edition")
    )
    yield Made(PRODUCT.name, stored.id, {"editions": editions, "notices": stored.facts["notices"]})


SOURCE = Source("official", "ingest_official", "Reading official projections", official_is_current)
PRODUCT = Product(
    name="official_projections",
    description="Projections by the UN and national offices, as one long table.",
    group="data",
    job=SOURCE.job,
    title=SOURCE.title,
    per="home",
    views=("official_projections",),
    source=SOURCE,
    judge=_judge,
    run=_run,
    remakes={"official": lambda _, a: _read_again(a.home)},
    tools=("polars",),
)
