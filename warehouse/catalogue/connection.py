"""Read-only connections to a home's views."""

import duckdb

from ..store.home import Home
from ..store.ledger import Ledger
from ..store.room import is_full_disk
from .build import create_views, identifier, is_usable, literal, refresh_catalogue
from .scope import HISTORY, MAIN, Scope


def connect(home: Home, schema: str = MAIN) -> duckdb.DuckDBPyConnection:
    """Connect to what is published now. `schema` may be `history` or the name of a pin."""
    ledger = Ledger.read(home)
    if schema not in (MAIN, HISTORY):
        ledger.pinned(schema)
    usable = is_usable(ledger)
    if not usable and home.is_writable:
        try:
            refresh_catalogue(home)
            usable = True
        except (OSError, duckdb.Error) as error:
            if not is_full_disk(error):
                raise
    connection = duckdb.connect()
    if usable:
        # Attaching always opens the file anew, where connecting would reuse a catalogue that this
        # process opened before the last swap.
        connection.execute(f"ATTACH {literal(str(home.catalogue))} AS farr (READ_ONLY)")
    else:
        connection.execute("ATTACH ':memory:' AS farr; USE farr")
        create_views(connection, ledger)
    connection.execute(f"USE farr.{identifier(schema)}")
    connection.execute("SET enable_progress_bar = false")
    return connection


def views_of(ledger: Ledger) -> duckdb.DuckDBPyConnection:
    """The views of one state of the ledger, in memory: for a product that is written from SQL."""
    connection = duckdb.connect()
    create_views(connection, ledger, [Scope(MAIN, ledger), Scope(HISTORY, ledger)])
    connection.execute("SET enable_progress_bar = false")
    return connection
