"""An office's year: weekly deaths, then a release that replaces them; and a nation's parts."""

import numpy as np
import openpyxl
import polars as pl
import pytest
from manual_pages import DOCS, examples
from weekly_tables import weekly_table

import farr
from farr.assets.publishing.steps import source_steps
from farr.assets.settings.plan import Plan
from farr.orchestration.service.drop_folder import dropped
from farr.warehouse.products.sets import current_set, set_spec
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger

NORTH = "population = 'SYNTH_NORTH'"


def test_weekly_deaths_extend_a_population_until_a_release_has_the_years(
    published, synthetic, two_releases
):
    office, weeks = published, published.folder / "weeks.csv"
    weekly_table(synthetic["SYNTH_NORTH"], (2013, 1), (2018, 20)).write_csv(weeks)
    office.farr("run", "--weekly", weeks)
    for view in ("observations", "life_tables"):
        marked = office.sql(f"SELECT DISTINCT population, year FROM {view} WHERE provisional")
        assert sorted(marked) == [("SYNTH_NORTH", 2016), ("SYNTH_NORTH", 2017)]
    assert office.sql(f"SELECT origin FROM scenario_sets WHERE {NORTH}") == [(2017,)]
    assert {(row["year"], row["week"]) for row in office.json("weekly")} == {(2018, 18)}
    assert "up to date" in office.farr("run", "--weekly", weeks).err

    office.farr("ingest", "--hmd", office.release("new", two_releases[1]))
    assert office.sql("FROM observations WHERE provisional") == []
    assert office.sql(f"SELECT max(year) FROM revisions WHERE {NORTH}") == [(2017,)]


def test_a_dropped_file_of_weekly_deaths_is_not_taken_for_a_release(tmp_path, synthetic):
    weekly_table(synthetic["SYNTH_NORTH"], (2020, 1), (2020, 2)).write_csv(tmp_path / "w.txt")
    (tmp_path / "Deaths_1x1.txt").write_text("Denmark, Deaths (period 1x1)")
    titles = [step.title for step in source_steps(Plan(), dropped(tmp_path), tmp_path)]
    assert titles == ["Reading the release", "Reading weekly deaths"]


def test_parts_agree_with_their_sum_and_stay_out_of_the_pool(published):
    office = published
    office.configure('[parts.all]\nnation = "BOTH"\nmembers = ["SYNTH_*"]\n')
    office.farr("run", "--models", "pooled_trend", "--populations", "BOTH")
    ((cells, worst),) = office.sql("""
        WITH paths AS (FROM scenarios WHERE model = 'pooled_trend'), summed AS (
            SELECT sex, path, year, age, sum(weight * mx) AS parts
            FROM paths JOIN parts USING (population, sex, age) GROUP BY ALL
        )
        SELECT count(*), max(abs(parts / mx - 1))
        FROM summed JOIN paths USING (sex, path, year, age) WHERE population = 'BOTH'
    """)
    assert cells == 2 * 20 * 30 * 111 and worst < 0.001
    nation = current_set(Ledger.read(Home.open(office.home)), "BOTH", "pooled_trend")
    assert list(set_spec(nation).fit.data) == ["BOTH"]
    office.farr("verify")

    office.configure('[parts.all]\nnation = "BOTH"\nmembers = ["SYNTH_WEST"]\n')
    assert "matches no ingested population" in office.farr("run", status=1).err


def test_the_exported_split_by_age_is_that_of_sql_and_sums_to_the_change(published):
    office = published
    office.farr("tables", "csv", "--format", "csv", "--since", 2000)
    split = pl.read_csv("csv/split_by_age.csv").filter(
        population="SYNTH_NORTH", comparison="change", sex="both", span=3
    )
    in_sql = office.sql("FROM ex_change_by_age('SYNTH_NORTH', 'both', 2000, 2015, span := 3)")
    assert split["contribution"].to_list() == pytest.approx([row[2] for row in in_sql])
    ex = office.sql(f"""SELECT ex FROM complete_life_tables WHERE {NORTH} AND sex = 'both'
        AND span = 3 AND age = 0 AND year IN (2000, 2015) ORDER BY year""")
    assert split["contribution"].sum() == pytest.approx(np.diff(np.ravel(ex))[0])

    office.farr("tables", "xlsx", "--populations", "SYNTH_SOUTH")
    book = openpyxl.load_workbook("xlsx/SYNTH_SOUTH_tables.xlsx", read_only=True)
    assert book.sheetnames == ["complete", "abridged", "split_by_age", "survivorship", "notes"]
    assert "run from 1990 to 2015" in office.farr("tables", "--years", 1980, status=1).err


@pytest.mark.parametrize("page", ["published-tables.md", "regions.md"])
def test_the_manuals_examples_run(demo_home, page):
    for query in examples(DOCS / page, "sql"):
        assert len(farr.query(demo_home, query))
    exec("\n".join(examples(DOCS / page, "python")), {})
