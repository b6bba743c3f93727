"""Build the catalogue beside the old one, and swap it in.

No process ever writes to the file that readers have open, so a reader cannot block a run. It
keeps seeing the state that it opened until it reconnects.
"""

import json
from importlib.resources import files

import duckdb

from ...models import extensions
from ..store.code_versions import code_version
from ..store.digests import content_id, file_digest
from ..store.files import patiently, replace_database, write_atomically
from ..store.home import Home
from ..store.ledger import Ledger
from ..store.spares import DamageError
from .declaration import Column, Files, Query, View
from .records import RECORDS
from .scope import Scope, scopes
from .views import VIEWS

_SCRIPTS = files(str(__package__))
# Holds the rows of `Records` views. No pin can have this name.
INTERNAL = "_farr"
_NAME_MACRO = "_catalogue_name"
OLDEST_CLIENT = "v1.2.0"
# What the catalogue was built from, and its checksum.
_STAMP_FILE = ".farr.duckdb.json"


def literal(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _script(name: str) -> str:
    return _SCRIPTS.joinpath(name).read_text(encoding="utf-8")


def all_views() -> list[View]:
    """Farr's own, and those of the products that other packages add."""
    added = (extensions.load(entry).views for entry in extensions.installed("products").values())
    return [*VIEWS.values(), *(view for views in added for view in views if isinstance(view, View))]


def _store_macro(home: Home, name: str = "") -> str:
    # A view's paths cannot be relative to its database file. But DuckDB's default temporary
    # folder is that file's path plus ".tmp", so a moved home finds itself with no help from Farr.
    # That folder is the opened file's. So a catalogue that is attached to another must not use it,
    # and asks the database `farr` for its name. Where there is none, DuckDB reads `farr.f()` as
    # `f(farr)`, which gives NULL.
    # DuckDB reads a path as a pattern, so `h[1]` unescaped would be the home `h1` beside it.
    suffix = f"{home.catalogue.name}.tmp"
    return f"""
        CREATE MACRO {INTERNAL}.store() AS regexp_replace(CASE
            WHEN parse_filename(current_setting('temp_directory')) = {literal(suffix)}
                AND list_transform([''], lambda farr: farr.{_NAME_MACRO}())[1] = {literal(name)}
            THEN left(current_setting('temp_directory'), -{len(suffix)}) || 'store/'
            ELSE {literal(home.store.as_posix() + "/")}
        END, '[[*?]', '[\\0]', 'g')"""


def _scan(paths: list[str]) -> str:
    # One string opens faster than a list of literals, and no artefact's path holds a space.
    listed = f"string_split({literal(' '.join(paths))}, ' ')"
    return (
        f"read_parquet(list_transform({listed}, lambda f: {INTERNAL}.store() || f), "
        "hive_partitioning = true, hive_types_autocast = false)"
    )


def _files_source(scope: Scope, view: View, source: Files) -> str | None:
    """One scan for each set of added columns, since a scan takes its columns from one file."""
    added = [column for column in view.columns if column.default]
    by_lack: dict[tuple[Column, ...], list[str]] = {}
    for artefact in scope.artefacts(source.slot):
        if source.base_only and artefact.keys["scenario"] != "base":
            continue
        if artefact.has(source.table):
            artefact.file(f"{source.table}.parquet")
            stored = artefact.columns(source.table) if added else ()
            lacking = tuple(column for column in added if column.name not in stored)
            by_lack.setdefault(lacking, []).append(f"{artefact.path}/{source.table}.parquet")
    scans = [
        "SELECT *"
        + "".join(f", CAST({c.default} AS {c.type}) AS {identifier(c.name)}" for c in lacking)
        + f" FROM {_scan(paths)}"
        for lacking, paths in by_lack.items()
    ]
    return f"({' UNION ALL BY NAME '.join(scans)})" if scans else None


def _records_source(connection: duckdb.DuckDBPyConnection, scope: Scope, view: View) -> str:
    table = f"{INTERNAL}.{identifier(f'{scope.schema} {view.name}')}"
    types = {column.name: column.type for column in view.columns}
    rows = [{name: row.get(name) for name in types} for row in RECORDS[view.name](scope)]
    unpacked = f"unnest(from_json_strict(?, {literal(json.dumps([types]))}), recursive := true)"
    connection.execute(f"CREATE TABLE {table} AS SELECT {unpacked}", [json.dumps(rows)])
    return table


def _source(connection: duckdb.DuckDBPyConnection, scope: Scope, view: View) -> str | None:
    if isinstance(view.source, Files):
        return _files_source(scope, view, view.source)
    if isinstance(view.source, Query):
        query = _script(f"views/{view.name}.sql")
        return "(" + query.replace("{schema}", identifier(scope.schema)) + ")"
    return _records_source(connection, scope, view)


def _create_view(connection: duckdb.DuckDBPyConnection, scope: Scope, view: View) -> None:
    schema, nothing = identifier(scope.schema), "LIMIT 0"
    try:
        source = _source(connection, scope, view)
    except DamageError as error:
        # A view that left the file out would give wrong totals, so it gives this error instead.
        source, nothing = None, f"FROM range({INTERNAL}.refuse({literal(str(error))}))"
    selected = ", ".join(
        f"CAST({(column.expression or identifier(column.name)) if source else 'NULL'} "
        f"AS {column.type}) AS {identifier(column.name)}"
        for column in view.columns
    )
    name = f"{schema}.{view.name}"
    statements = [
        f"CREATE VIEW {name} AS SELECT {selected} " + (f"FROM {source}" if source else nothing),
        f"COMMENT ON VIEW {name} IS {literal(view.description)}",
        *(
            f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.description)}"
            for column in view.columns
        ),
    ]
    connection.execute(";".join(statements))


def create_views(
    connection: duckdb.DuckDBPyConnection, ledger: Ledger, shown: list[Scope] | None = None
) -> None:
    """Fill the connection's empty database with the views and macros, by default of all schemas."""
    shown, views = shown or scopes(ledger), all_views()
    name = content_id(str(ledger.home.root), ledger.record.history)
    connection.execute(f"BEGIN; CREATE SCHEMA {INTERNAL}")
    for schema in (identifier(scope.schema) for scope in shown):
        connection.execute(
            f"CREATE SCHEMA IF NOT EXISTS {schema}; "
            f"CREATE MACRO {schema}.{_NAME_MACRO}() AS {literal(name)}, (absent) AS NULL"
        )
    connection.execute(_store_macro(ledger.home, name))
    # A view is tried when it is created, so this raises its error only from the end on.
    connection.execute(f"CREATE MACRO {INTERNAL}.refuse(message) AS 0")
    connection.execute(_script("rates.sql"))
    for scope in shown:
        for view in views:
            _create_view(connection, scope, view)
    connection.execute(_script("macros.sql"))
    connection.execute(
        f"CREATE OR REPLACE MACRO {INTERNAL}.refuse(message) AS error(message)::BIGINT; COMMIT"
    )


def layout_id(home: Home) -> str:
    """Changes when the home moves or Farr declares its views differently."""
    return content_id(_store_macro(home), code_version(__name__), repr(all_views()))


def _stamp(ledger: Ledger) -> dict[str, str]:
    """What a catalogue follows from. Reports and failed attempts show in no view."""
    record = ledger.record
    history = {name: held for name, held in record.history.items() if name != "report"}
    state = (
        history,
        [record.current.get(name) for name in sorted(history)],
        record.pins,
        record.marks,
    )
    damage = {a.path: faults for a in ledger.everything() if (faults := a.faults())}
    return {
        "layout": layout_id(ledger.home),
        "state": content_id(*state),
        "damage": content_id(damage),
    }


def _recorded_stamp(home: Home) -> dict[str, str]:
    try:
        stamp = json.loads((home.root / _STAMP_FILE).read_bytes())
    except (OSError, ValueError):
        return {}
    return stamp if isinstance(stamp, dict) else {}


def _built_stamp(home: Home) -> dict[str, str]:
    """Empty unless the catalogue is whole."""
    stamp = _recorded_stamp(home)
    whole = home.catalogue.is_file() and file_digest(home.catalogue) == stamp.pop("file", None)
    return stamp if whole else {}


def built_from(home: Home) -> tuple[str, str] | None:
    """The layout and ledger state of the catalogue; None if it is absent or damaged."""
    stamp = _built_stamp(home)
    return (stamp["layout"], stamp["state"]) if stamp else None


def is_damaged(home: Home) -> bool:
    """Whether a catalogue that Farr built has been lost or changed."""
    if not _recorded_stamp(home) or built_from(home):
        return False
    if not home.is_writable:
        return True
    with home.lock("catalogue"):  # a run may be between the swap and the stamp
        return not built_from(home)


def is_current(home: Home) -> bool:
    return _built_stamp(home) == _stamp(Ledger.read(home))


def is_usable(ledger: Ledger) -> bool:
    """Whether the catalogue is whole and right, if perhaps behind a run that is under way."""
    built, wanted = _built_stamp(ledger.home), _stamp(ledger)
    is_right = all(built.get(part) == wanted[part] for part in ("layout", "damage"))
    return is_right and (built == wanted or ledger.home.has_runs_under_way)


def refresh_catalogue(home: Home) -> bool:
    """Make the views show what the ledger holds. Returns whether that changed anything."""
    with home.lock("catalogue"):
        ledger = Ledger.read(home)
        if _built_stamp(home) == (stamp := _stamp(ledger)):
            return False
        with home.scratch() as scratch:
            draft = scratch / "draft.duckdb"
            config = {"default_block_size": 16384, "storage_compatibility_version": OLDEST_CLIENT}
            with duckdb.connect(draft, config=config) as connection:
                create_views(connection, ledger)
                # Closing would swallow a failed checkpoint, such as on a full disk.
                connection.execute("CHECKPOINT")
            stamp["file"] = file_digest(draft)
            patiently(lambda: (home.root / _STAMP_FILE).unlink(missing_ok=True))
            replace_database(draft, home.catalogue)
        write_atomically(home.root / _STAMP_FILE, json.dumps(stamp).encode())
        return True
