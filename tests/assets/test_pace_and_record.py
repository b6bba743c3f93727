"""The parts of the pace and the record against the offices, as a run publishes them."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from farr import published, query
from farr.models.forecasting.pace import PARTS
from farr.models.official.synthetic import synthetic_projection
from farr.warehouse.products.specs import FitSpec
from farr.warehouse.sources.hmd import write_hmd_folder

CODE = "SYNTH_NORTH"


@pytest.fixture(scope="module")
def home(farr, synthetic, tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("record"), {CODE: synthetic[CODE].window(1990)}
    write_hmd_folder(data, folder / "hmd")
    synthetic_projection(data).write_csv(folder / "official.csv")
    (folder / "farr.toml").write_text("office_record = true")
    inputs = ("--hmd", "hmd", "--official", "official.csv")
    farr("run", "--home", folder / "home", *inputs, "--paths", 20, "--horizon", 30, cwd=folder)
    return folder / "home"


def test_a_stored_fit_without_a_revision_is_refitted_with_the_first():
    def revision(**settings):
        window = {"population": CODE, "first_year": 1960, "last_year": None, "data": {}}
        spec = FitSpec(**window, model="ensemble", seed=0, settings=settings)
        return spec.resolve()[1].revision

    assert revision(shock_rule="learned") == 1
    assert revision(shock_rule="learned", revision=2) == 2


def test_sql_and_python_give_the_same_parts_and_they_sum_to_the_pace(home):
    rows = query(home, "FROM forecast_pace WHERE population = ?", [CODE])
    assert rows["model"].unique().to_list() == ["ensemble"]
    assert rows["other"].abs().max() < 5e-4  # the rounding of the stored paths
    chosen = rows.filter(pl.col("age").is_between(60, 84), pl.col("year").is_between(2030, 2039))
    in_sql = chosen.group_by("sex").agg(pl.col("pace", *PARTS).mean()).sort("sex")
    in_python = published(home, CODE).pace(years=(2030, 2039))
    assert_frame_equal(in_python.select(in_sql.columns), in_sql)


def test_the_record_has_the_offices_errors_of_the_track_record(home):
    record = query(home, "FROM office_record WHERE population = ?", [CODE])
    assert sorted(set(record.select("edition", "origin").rows())) == [
        ("2003", 2003),
        ("2013", 2013),
    ]
    theirs = """SELECT sqrt(avg(error * error)) FROM official_track_record
        WHERE population = ? AND central AND measure = 'ex' AND age = 65
            AND year NOT BETWEEN 2020 AND 2022"""
    ours = "SELECT official_rmse FROM office_record_scores WHERE population = ? AND age = 65"
    expected, found = (query(home, sql, [CODE]).item() for sql in (theirs, ours))
    assert found == pytest.approx(expected)


def test_the_populations_report_shows_both_and_names_farrs_advantage(home):
    page = (home / "reports" / "populations" / f"{CODE}.html").read_text(encoding="utf-8")
    for words in ("Where the pace comes from", "Its own trend", "Farr has an advantage"):
        assert words in page
