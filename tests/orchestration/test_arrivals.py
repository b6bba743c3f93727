"""The newest data win, and stored files are read again by better readers."""

import os
import shutil
import time
from dataclasses import replace
from itertools import permutations

import polars as pl
import pytest
from weekly_tables import weekly_table

from farr.assets.products import releases, weekly_deaths
from farr.warehouse.products.arrivals import DROPPED, Arrival
from farr.warehouse.sources.counts import Release
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger

NORTH = "SYNTH_NORTH"
CELL = f"""SELECT deaths FROM observations
    WHERE (population, sex, year, age) = ('{NORTH}', 'male', 2010, 70)"""


@pytest.fixture
def office_with_drop(quick, monkeypatch):
    """Whatever lies in its drop folder has settled."""
    monkeypatch.setattr(
        "farr.orchestration.service.drop_folder.time.time", lambda now=time.time: now() + 61
    )
    quick.configure("explain_changes = false")
    quick.home.joinpath("drop").mkdir(exist_ok=True)
    return quick


def revised(data, extra):
    deaths = data.deaths.copy()
    deaths[1, 20, 70] += extra
    return {NORTH: replace(data, deaths=deaths)}


def written(folder, seconds_ago):
    for file in folder.rglob("*.txt"):
        os.utime(file, (time.time() - seconds_ago,) * 2)
    return folder


def test_of_a_backlog_the_newest_wins_and_a_doubt_is_told(office_with_drop, two_releases):
    office, north = office_with_drop, two_releases[1][NORTH]
    written(office.release("farr-home/drop/counts_Dec", revised(north, 9)), 100)
    written(office.release("farr-home/drop/counts_Sep", revised(north, 3)), 900)
    office.release("farr-home/drop/late_but_short", revised(north.window(None, 2017), 1))
    said = office.farr("run").err
    assert office.sql(CELL) == [(pytest.approx(north.deaths[1, 20, 70] + 9),)]
    assert "counts_Sep ends in the same year" in said and "precedence over" in said
    office.farr("status", "--check")


def test_weekly_files_give_the_same_series_in_any_order(tmp_path, synthetic):
    spans = {"week9": (1, 9, 1.0), "week10": (6, 10, 1.1), "week11": (11, 11, 1.2)}
    for name, (first, last, scale) in spans.items():
        weekly_table(synthetic[NORTH], (2018, first), (2018, last), scale).write_csv(
            tmp_path / f"{name}.csv"
        )
    found = []
    for number, order in enumerate(permutations(spans)):
        home = Home.open(tmp_path / f"home{number}", create=True)
        for name in order:
            weekly_deaths.take_weekly(home, Arrival(tmp_path / f"{name}.csv", DROPPED))
        found.append(Ledger.read(home).get("weekly", NORTH).read("cells"))
    plain = (
        weekly_table(synthetic[NORTH], (2018, 1), (2018, 11)).group_by("week").agg(pl.sum("deaths"))
    )
    weeks = found[0].group_by("week").agg(pl.sum("deaths")).sort("week")["deaths"]
    scales = weeks / plain.sort("week")["deaths"]
    assert scales.to_list() == pytest.approx([1] * 5 + [1.1] * 5 + [1.2], abs=1e-3)
    assert all(cells.equals(found[0]) for cells in found)


@pytest.mark.parametrize(("extra", "status", "name"), [(40, 0, "good"), (-1e6, 1, "again")])
def test_good_data_that_are_dropped_again_replace_faulty_ones(
    office_with_drop, two_releases, extra, status, name
):
    office, north = office_with_drop, two_releases[1][NORTH]
    office.release("farr-home/drop/good", revised(north, 0))
    office.farr("run")
    good = office.sql(CELL)
    office.release("farr-home/drop/faulty", revised(north, extra))
    office.farr("run", status=status)
    assert (office.sql(CELL) == good) == bool(status)
    office.release(f"farr-home/drop/{name}", revised(north, 0))
    assert "waiting" in office.farr("status", "--check", status=1).out
    office.farr("run")
    assert office.sql(CELL) == good
    copy = shutil.copytree(office.home, office.folder / "copy", copy_function=shutil.copyfile)
    assert "waiting" not in office.farr("status", "--home", copy).out


def test_loose_files_are_a_release_of_their_own_and_a_pdf_gets_a_notice(
    office_with_drop, two_releases
):
    office, drop = office_with_drop, office_with_drop.home / "drop"
    office.release("farr-home/drop/earlier", two_releases[0])
    for file in (office.release("new", two_releases[1]) / NORTH / "STATS").iterdir():
        shutil.copy(file, drop)
    (drop / "Notes.pdf").write_bytes(b"%PDF-1.7")
    assert "Notes.pdf is passed over" in office.farr("run").err
    assert office.sql("SELECT last_year FROM populations ORDER BY population") == [(2019,), (2015,)]
    assert "ignored" in office.farr("status", "--check").out


def test_a_corrected_reader_reaches_stored_data_as_a_revision_and_no_pin(quick, edit, monkeypatch):
    quick.configure("explain_changes = false")
    quick.farr("pin", "before")
    before, sets = quick.sql(CELL), dict(quick.sql("SELECT population, set_id FROM scenario_sets"))
    read = Release.read

    def corrected(release, code):
        reading = read(release, code)
        is_cell = (pl.col("measure") == "deaths") & (pl.col("year") == 2010) & (pl.col("age") == 70)
        more = pl.col("value") + is_cell.cast(float) * int(code == NORTH)
        return replace(reading, table=reading.table.with_columns(value=more))

    monkeypatch.setattr(Release, "read", corrected)
    releases._last_scan.clear()
    edit("farr.warehouse.sources.number_style")
    assert "to be read again" in quick.farr("status", "--check", status=1).out
    quick.farr("run")
    assert quick.sql(CELL) == [(before[0][0] + 1,)]
    assert quick.sql("SELECT DISTINCT population, year, age FROM revisions") == [(NORTH, 2010, 70)]
    assert quick.sql(CELL.replace("observations", "before.observations")) == before
    now = dict(quick.sql("SELECT population, set_id FROM scenario_sets"))
    assert [code for code in sets if now[code] != sets[code]] == [NORTH]
    quick.farr("status", "--check")


def test_weekly_and_official_files_are_read_again_when_the_originals_are_gone(
    quick, edit, synthetic, monkeypatch
):
    from farr.assets.products import official_projections
    from farr.models.official.synthetic import synthetic_projection

    weekly_table(synthetic[NORTH], (2016, 1), (2016, 9)).write_csv("weeks.csv")
    synthetic_projection(synthetic).write_csv("official.csv")
    quick.farr("run", "--weekly", "weeks.csv", "--official", "official.csv")
    sums = "SELECT sum(deaths), (SELECT sum(value) FROM official_projections) FROM weekly_deaths"
    [before] = quick.sql(sums)
    for name in ("weeks.csv", "official.csv"):
        (quick.folder / name).unlink()
    scan, read = weekly_deaths.scan_weekly, official_projections.read_official

    def doubled_weeks(*arguments):
        files = scan(*arguments)
        doubled = {
            n: replace(s, cells=s.cells.with_columns(pl.col("deaths") * 2))
            for n, s in files.series.items()
        }
        return replace(files, series=doubled)

    def raised(path):
        return replace(found := read(path), table=found.table.with_columns(pl.col("value") * 1.01))

    monkeypatch.setattr(weekly_deaths, "scan_weekly", doubled_weeks)
    monkeypatch.setattr(official_projections, "read_official", raised)
    edit("farr.warehouse.sources.grid")
    quick.farr("run")
    assert quick.sql(sums) == [pytest.approx((2 * before[0], 1.01 * before[1]))]
