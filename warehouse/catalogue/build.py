"""Build the catalogue beside the old one, and swap it in.

No process ever writes to the file that readers have open, so a reader cannot block a run. It
keeps seeing the state that it opened until it reconnects.
"""

import json
from importlib.resources import files

import duckdb

from ..store.digests import content_id
from ..store.files import replace_file
from ..store.home import FARR_VERSION, Home
from ..store.ledger import Ledger
from .declaration import Column, Files, Query, View
from .records import RECORDS
from .scope import MAIN, Scope, scopes
from .views import VIEWS

_SCRIPTS = files(str(__package__))
# Holds the rows of `Records` views. No pin can have this name.
INTERNAL = "_farr"


def literal(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _script(name: str) -> str:
    return _SCRIPTS.joinpath(name).read_text(encoding="utf-8")


def _store_macro(home: Home) -> str:
    # A view's paths cannot be relative to its database file. But DuckDB's default temporary
    # folder is that file's path plus ".tmp", so a moved home finds itself with no help from Farr.
    # A client that attaches the file, or sets the folder, gets the path recorded here.
    suffix = f"{home.catalogue.name}.tmp"
    return f"""
        CREATE MACRO {INTERNAL}.store() AS CASE
            WHEN parse_filename(current_setting('temp_directory')) = {literal(suffix)}
            THEN left(current_setting('temp_directory'), -{len(suffix)}) || 'store/'
            ELSE {literal(home.store.as_posix() + "/")}
        END"""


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


def _create_view(connection: duckdb.DuckDBPyConnection, scope: Scope, view: View) -> None:
    schema = identifier(scope.schema)
    if isinstance(view.source, Files):
        source = _files_source(scope, view, view.source)
    elif isinstance(view.source, Query):
        source = "(" + _script(f"views/{view.name}.sql").replace("{schema}", schema) + ")"
    else:
        source = _records_source(connection, scope, view)
    selected = ", ".join(
        f"CAST({(column.expression or identifier(column.name)) if source else 'NULL'} "
        f"AS {column.type}) AS {identifier(column.name)}"
        for column in view.columns
    )
    name = f"{schema}.{view.name}"
    statements = [
        f"CREATE VIEW {name} AS SELECT {selected} " + (f"FROM {source}" if source else "LIMIT 0"),
        f"COMMENT ON VIEW {name} IS {literal(view.description)}",
        *(
            f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.description)}"
            for column in view.columns
        ),
    ]
    connection.execute(";".join(statements))


def layout_id(home: Home) -> str:
    """Changes when the home moves or Farr declares its views differently."""
    return content_id(str(home.root), FARR_VERSION, repr(VIEWS), _script("macros.sql"))


def _state_id(ledger: Ledger) -> str:
    """Reports and failed attempts show in no view."""
    record = ledger.record
    history = {name: held for name, held in record.history.items() if name != "report"}
    return content_id(history, [record.current.get(name) for name in sorted(history)], record.pins)


def built_from(home: Home) -> tuple[str, str] | None:
    """The layout and ledger state of the catalogue; None if it is absent or unreadable."""
    try:
        with duckdb.connect() as connection:
            connection.execute(f"ATTACH {literal(str(home.catalogue))} AS built (READ_ONLY)")
            return connection.execute(f"FROM built.{INTERNAL}.build").fetchall()[0]
    except duckdb.Error:
        return None


def is_current(home: Home) -> bool:
    return built_from(home) == (layout_id(home), _state_id(Ledger.read(home)))


def refresh_catalogue(home: Home) -> bool:
    """Make the views show what the ledger holds. Returns whether that changed anything."""
    with home.lock("catalogue"):
        ledger = Ledger.read(home)
        stamp = (layout_id(home), _state_id(ledger))
        if built_from(home) == stamp:
            return False
        with home.scratch() as scratch:
            draft = scratch / "draft.duckdb"
            with duckdb.connect(draft, config={"default_block_size": 16384}) as connection:
                connection.execute(f"BEGIN; CREATE SCHEMA {INTERNAL}; {_store_macro(home)}")
                connection.execute(
                    f"CREATE TABLE {INTERNAL}.build AS SELECT ? AS layout, ? AS state", stamp
                )
                connection.execute(_script("rates.sql"))
                for scope in scopes(ledger):
                    if scope.schema != MAIN:
                        connection.execute(f"CREATE SCHEMA {identifier(scope.schema)}")
                    for view in VIEWS.values():
                        _create_view(connection, scope, view)
                connection.execute(_script("macros.sql"))
                # Closing would swallow a failed checkpoint, such as on a full disk.
                connection.execute("COMMIT; CHECKPOINT")
            replace_file(draft, home.catalogue)
        return True
