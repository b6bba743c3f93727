"""Read-only connections to a home's views."""

import duckdb

from ..store.home import Home
from ..store.ledger import Ledger
from .build import create_views, identifier, is_usable, literal, refresh_catalogue
from .scope import HISTORY, MAIN


def connect(home: Home, schema: str = MAIN) -> duckdb.DuckDBPyConnection:
    """Connect to what is published now. `schema` may be `history` or the name of a pin."""
    ledger = Ledger.read(home)
    if schema not in (MAIN, HISTORY):
        ledger.pinned(schema)
    usable = is_usable(ledger)
    if not usable and home.is_writable:
        refresh_catalogue(home)
        usable = True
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
