"""Official projections. Each reading is laid over the stored ones, so past editions stay."""

from pathlib import Path

import polars as pl

from ...models.errors import InputError
from ...models.forecasting.assumptions import Assumptions
from ...models.official.table import KEY, SERIES
from ..sources.official import read_official
from ..store.artefact import Artefact
from ..store.code_versions import code_version
from ..store.digests import content_id, file_digest
from ..store.home import Home
from ..store.ledger import Ledger, publish
from ..store.spares import DamageError
from .specs import SetSpec

_READERS = "farr.warehouse.sources.official"
_PROJECTION = ("source", "edition", "variant")


def _digest_if_readable(path: Path) -> str | None:
    """A file that cannot be opened is left to the reader, which skips it with a notice."""
    try:
        return file_digest(path)
    except OSError:
        return None


def _files_id(path: Path) -> str:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check --official.")
    files = sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]
    digests = [(p.relative_to(path.parent).as_posix(), _digest_if_readable(p)) for p in files]
    return content_id(code_version(_READERS, within=(_READERS,)), digests)


def official_is_current(ledger: Ledger, path: Path) -> bool:
    stored = ledger.get("official")
    return stored is not None and stored.exists() and stored.facts["files_id"] == _files_id(path)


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


def ingest_official(home: Home, path: Path) -> Artefact:
    files_id, reading = _files_id(path), read_official(path)
    with home.lock("official"):
        table = reading.table
        if earlier := _earlier(Ledger.read(home), files_id):
            kept = earlier.read("projections").join(table, on=SERIES, how="anti")
            table = pl.concat([kept, table], how="diagonal_relaxed").sort(KEY)
        populations = {
            str(code): {
                "digest": content_id(rows.write_csv()),
                "projections": sorted(rows.select(_PROJECTION).unique().rows()),
            }
            for (code,), rows in table.group_by("population", maintain_order=True)
        }
        stored = Artefact.named(home, "official", official_id=content_id(files_id, populations))
        if not stored.exists():
            with stored.create() as draft:
                draft.write("projections", table)
                draft.facts = {
                    "files_id": files_id,
                    "populations": populations,
                    "notices": reading.notices,
                }
        publish(home, {"official": stored})
    return stored


def official_figures(stored: Artefact, population: str) -> pl.DataFrame:
    return stored.read("projections").filter(population=population)


def _wanted(assumptions: Assumptions) -> dict[str, str]:
    assert assumptions.centre_on is not None
    return assumptions.centre_on.model_dump(include=set(_PROJECTION))


def covers(stored: Artefact | None, assumptions: Assumptions, population: str) -> bool:
    """Whether the projection to centre on has this population. One that nobody has is an error."""
    wanted = [_wanted(assumptions)[part] for part in _PROJECTION]
    populations = stored.facts["populations"] if stored else {}
    having = [code for code, held in populations.items() if wanted in held["projections"]]
    if not having:
        known = sorted(
            {" / ".join(p) for held in populations.values() for p in held["projections"]}
        )
        raise InputError(
            f"centre_on names {' / '.join(wanted)}, which has not been ingested. Give --official, "
            f"or choose from: {'; '.join(known) or 'none'}."
        )
    return population in having


def centring_figures(home: Home, spec: SetSpec) -> pl.DataFrame | None:
    if spec.official is None:
        return None
    stored = Artefact.named(home, "official", official_id=spec.official)
    return official_figures(stored, spec.fit.population).filter(**_wanted(spec.assumptions))
