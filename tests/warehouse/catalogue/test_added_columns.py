import polars as pl
import pytest

from farr.warehouse.catalogue.connection import connect
from farr.warehouse.catalogue.declaration import POPULATION, YEAR, Files, View, added, flag
from farr.warehouse.catalogue.views import VIEWS
from farr.warehouse.store.artefact import Artefact
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import publish

OLD, NEW = {"year": [2000]}, {"year": [2001], "revised": [True]}


@pytest.mark.parametrize("files", [(OLD, NEW), (NEW, OLD), (OLD, OLD), (NEW, NEW)])
def test_a_column_that_older_files_lack_takes_its_default(tmp_path, monkeypatch, files):
    columns = (POPULATION, YEAR, added(flag("revised", "Revised"), "false"))
    monkeypatch.setitem(VIEWS, "things", View("things", "Things", Files("thing", "rows"), columns))
    home = Home.open(tmp_path, create=True)
    for code, rows in zip("AB", files, strict=True):
        thing = Artefact.named(home, "thing", population=code)
        with thing.create() as draft:
            draft.write("rows", pl.DataFrame(rows))
        publish(home, {f"thing/{code}": thing})
    with connect(home) as connection:
        found = connection.sql("SELECT year, revised FROM things ORDER BY population").fetchall()
    assert found == [(2000, False) if rows is OLD else (2001, True) for rows in files]
