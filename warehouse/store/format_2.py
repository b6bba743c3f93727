"""The step from format 1 to format 2.

Format 1 stored the codes of paths as integers with their bytes split, which DuckDB 1.x cannot
read. Format 2 stores the same codes as floats, records each file's size, and keeps spares. No id,
time or stored number changes, so the ledger and its pins stay as they are.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...models.errors import FarrError
from .digests import file_digest
from .files import flush, replace_file, write_atomically
from .seals import seal, seal_time
from .spares import MANIFEST, ledger_file, manifest_file

_PATHS = "paths.parquet"
_NEXT_PATHS, _NEXT_MANIFEST = f".next-{_PATHS}", f".next-{MANIFEST}"


def has_integer_codes(path: Path) -> bool:
    import pyarrow as pa
    import pyarrow.parquet as pq

    return pa.types.is_integer(pq.read_schema(path).field("code").type)


def _recode(old: Path, new: Path) -> None:
    """Copy a row group at a time, then read the copy back and compare every value."""
    import pyarrow.parquet as pq

    from .path_file import path_writer

    with pq.ParquetFile(old) as source:
        groups = range(source.num_row_groups)
        with path_writer(new) as writer:
            for group in groups:
                writer.write_table(source.read_row_group(group).cast(writer.schema))
        with pq.ParquetFile(new) as copy:
            for group in groups:
                before = source.read_row_group(group)
                if not copy.read_row_group(group).cast(before.schema).equals(before):
                    raise FarrError(f"{new} does not read back as written. Check the disk.")
    flush(new)


def _finish_swap(folder: Path) -> None:
    """The next manifest is written last, so with it both new files are known to be whole."""
    if (folder / _NEXT_MANIFEST).exists():
        if (folder / _NEXT_PATHS).exists():
            replace_file(folder / _NEXT_PATHS, folder / _PATHS)
        replace_file(folder / _NEXT_MANIFEST, folder / MANIFEST)


def _whole_files(folder: Path, facts: dict[str, Any]) -> list[str]:
    return [
        name
        for name, digest in facts["files"].items()
        if (folder / name).is_file() and file_digest(folder / name) == digest
    ]


def upgrade_artefact(root: Path, path: str) -> None:
    """A damaged file keeps its old checksum, so that it still shows as damaged."""
    manifest = manifest_file(root, path)
    folder = manifest.path.parent
    _finish_swap(folder)
    if (facts := manifest.read()) is None:
        return
    whole = _whole_files(folder, facts)
    facts["sizes"] = facts.get("sizes", {}) | {n: (folder / n).stat().st_size for n in whole}
    if path.startswith("paths/") and _PATHS in whole and has_integer_codes(folder / _PATHS):
        try:
            _recode(folder / _PATHS, folder / _NEXT_PATHS)
        except BaseException:
            (folder / _NEXT_PATHS).unlink(missing_ok=True)
            raise
        facts["format_1_files"] = {_PATHS: facts["files"][_PATHS]}
        facts["files"][_PATHS] = file_digest(folder / _NEXT_PATHS)
        facts["sizes"][_PATHS] = (folder / _NEXT_PATHS).stat().st_size
    write_atomically(folder / _NEXT_MANIFEST, json.dumps(facts).encode())
    _finish_swap(folder)
    manifest.mend()
    for name in whole:
        seal(folder / name, seal_time(facts["created_at"]))


def restore_paths(root: Path, path: str, folders: Sequence[Path]) -> None:
    """Bring up to date a file of paths that a backup in format 1 has given, or can give."""
    manifest = manifest_file(root, path)
    facts, folder = manifest.read() or {}, manifest.path.parent
    if "format_1_files" not in facts:
        return upgrade_artefact(root, path)
    for old in (other / _PATHS for other in folders if _PATHS not in _whole_files(folder, facts)):
        if old.is_file() and file_digest(old) == facts["format_1_files"][_PATHS]:
            _recode(old, folder / _NEXT_PATHS)
            if file_digest(folder / _NEXT_PATHS) == facts["files"][_PATHS]:
                replace_file(folder / _NEXT_PATHS, folder / _PATHS)
            (folder / _NEXT_PATHS).unlink(missing_ok=True)
    return None


def upgrade(root: Path) -> None:
    store = root / "store"
    for manifest in sorted(store.rglob(MANIFEST)):
        # A release's raw files may have any name; an artefact's folder is named like `key=value`.
        parts = manifest.parent.relative_to(store).parts
        if all("=" in part for part in parts[1:]):
            upgrade_artefact(root, "/".join(parts))
    ledger_file(root).mend()
