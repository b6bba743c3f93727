"""The queries and examples in the docs, run on a demo home that has a pin and a second forecast."""

import re
import shutil
from pathlib import Path

import duckdb
import pytest
from manual_pages import DOCS, examples

from farr.assets.forecasting.pension_tables import ForecastPlan, publish_forecast
from farr.assets.products import both_sexes, rules
from farr.assets.publishing.results import publish_recipe
from farr.assets.recipes.changes import publish_change
from farr.assets.settings.plan import Plan
from farr.warehouse.catalogue.build import refresh_catalogue
from farr.warehouse.catalogue.connection import connect
from farr.warehouse.exports.export import export
from farr.warehouse.products.sets import current_set, set_spec
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger
from farr.warehouse.store.pins import pin

pytestmark = pytest.mark.xdist_group("cookbook")

PAGE = (DOCS / "sql.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^### ([^\n]+)\n.*?```sql\n(.*?)```", PAGE, flags=re.M | re.S))
ANNUITY = "SELECT mean, set_id FROM annuity('SYNTH_NORTH', 'male', 65, 2030, 0.03{})"


@pytest.fixture(scope="module")
def home(demo_home, tmp_path_factory):
    root = shutil.copytree(demo_home, tmp_path_factory.mktemp("cookbook") / "farr-demo")
    home = Home.open(root)
    pin(home, "year_end")
    first = set_spec(current_set(Ledger.read(home), "SYNTH_NORTH", "lee_carter"))
    second = first.model_copy(update={"paths": 40})
    forecast = ForecastPlan((second,), (0.03,), 65, store_paths=True, headline=True, explain=True)
    publish_forecast(Ledger.read(home), forecast)
    publish_change(Ledger.read(home), forecast)
    plan = Plan(rules={"pension_age": {"law": "netherlands", "population": "SYNTH_NORTH"}})
    own = {"population": "SYNTH_NORTH", "model": "lee_carter", "scenario": "base"}
    for product, key in ((both_sexes, own), (rules, {"rule": "pension_age"})):
        publish_recipe(product.PRODUCT, Ledger.read(home), plan, key)
    refresh_catalogue(home)
    return home


@pytest.fixture(scope="module")
def db(home):
    with connect(home) as connection:
        yield connection


def test_every_query_on_the_page_is_a_recipe():
    assert len(RECIPES) == PAGE.count("```sql") > 10


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_gives_rows_without_gaps(db, title):
    rows = db.sql(RECIPES[title]).fetchall()
    assert rows
    assert all(value is not None for row in rows for value in row)


def test_the_widows_recipe_lies_between_the_single_life_and_both_lives(db):
    (pension, _), man = (
        db.sql(query).fetchall()[0]
        for query in (RECIPES["A pension with half to the widow"], ANNUITY.format(""))
    )
    wife = db.sql("SELECT mean FROM annuity('SYNTH_NORTH', 'female', 62, 2030, 0.03)").fetchall()[0]
    assert (man[0] + wife[0]) / 2 < pension < man[0] + wife[0] / 2


def test_macros_follow_the_schema_in_use(home, db):
    with connect(home, "year_end") as frozen, connect(home, "history") as history:
        pinned, today = (c.sql(ANNUITY.format("")).fetchall()[0] for c in (frozen, db))
        assert pinned[1] != today[1]
        with pytest.raises(duckdb.InvalidInputException, match=r"2 sets by lee_carter.*set_id"):
            history.sql(ANNUITY.format("")).fetchall()
        for answer in (pinned, today):
            by_id = history.sql(ANNUITY.format(f", set_id := '{answer[1]}'")).fetchall()[0]
            assert by_id == pytest.approx(answer)


def test_an_export_of_history_keeps_the_sets_apart(home, tmp_path):
    with connect(home, "history") as history:
        files = export(history, tmp_path, format="parquet", populations=["SYNTH_NORTH"])
    assert len(set(files)) == len(files) == 2 * 4


def test_the_python_examples_run(home, monkeypatch, capfd):
    monkeypatch.chdir(home.root.parent)
    for page in ("sql.md", "report.md"):
        exec("\n".join(examples(DOCS / page, "python")), {})
    assert "lee_carter" in capfd.readouterr().out
    assert "60 paths" in Path("year-end.html").read_text(encoding="utf-8")
    assert Path("tables/SYNTH_NORTH_lee_carter_slower_improvement_qx_male_p975.xml").exists()
