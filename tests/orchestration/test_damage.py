"""Each kind of file in a home is cut, or lost."""

import os
import shutil
from pathlib import Path

import duckdb
import pytest
from weekly_tables import weekly_table

from farr.assets.publishing.repair import repair, unmended
from farr.models.time_series import RandomWalk
from farr.orchestration.runtime.instance import open_instance, prepare_instance
from farr.orchestration.settings import Execution
from farr.warehouse.catalogue.build import refresh_catalogue
from farr.warehouse.store.damage import find_damage
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def one(office, pattern):
    return sorted(office.home.glob(pattern))[0]


def contents(home):
    return {path: path.read_bytes() for path in (home / "store").rglob("*") if path.is_file()}


def damaged(office):
    return [row["reason"] for row in office.json("status") if row["state"] == "damaged"]


@pytest.mark.parametrize("harm", [cut, Path.unlink])
def test_every_computed_file_comes_back_byte_for_byte_even_if_pinned(published, harm):
    published.farr("pin", "kept")
    before = contents(published.home)
    north = [path for path in before if "SYNTH_NORTH" in str(path) and "raw" not in path.parts]
    harmed = [*north, *(published.home / name for name in ("ledger.json", "format.json"))]
    for path in (*harmed, published.home / "farr.duckdb", published.home / "reports/latest.html"):
        harm(path)
    named = " ".join(damaged(published))
    assert all(str(path) in named for path in harmed)
    assert "farr.duckdb" in named and "latest.html" in named
    published.farr("status", "--check", status=1)
    assert "is whole again" in published.farr("run").err
    assert contents(published.home).items() >= before.items()
    assert published.sql("SELECT name FROM pins") == [("kept",)]
    published.farr("status", "--check")


def test_a_changed_number_is_never_served_and_other_views_still_are(published):
    file = one(published, "store/annuities/**/annuities.parquet")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    for query in ("SELECT count(*) FROM annuities", "FROM annuities WHERE age = 65"):
        assert f"{file} is changed" in published.farr("sql", query, status=1).err
    assert f"{file} is changed" in published.farr("export", "--format", "csv", status=1).err
    assert published.sql("SELECT count(*) FROM forecast_ex")[0][0]
    client = duckdb.connect(published.home / "farr.duckdb", read_only=True)
    with client, pytest.raises(duckdb.Error, match="farr repair"):
        client.execute("FROM annuities")


def test_decay_that_keeps_size_and_time_is_found_by_verify_and_then_mended(published):
    file = one(published, "store/tables/**/qx.parquet")
    content, stat = file.read_bytes(), file.stat()
    file.write_bytes(content[::-1])
    os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert str(file) in published.farr("verify", status=1).out
    assert repair(Home.open(published.home)) and file.read_bytes() == content


def test_a_pinned_file_takes_only_its_own_checksum(published, tmp_path, monkeypatch):
    published.farr("pin", "kept")
    shutil.copytree(published.home, tmp_path / "backup")
    for folder in published.home.glob("store/[fps][iae]t*/population=SYNTH_NORTH"):
        shutil.rmtree(folder)  # the fit, the paths and the set
    simulate = RandomWalk.simulate
    monkeypatch.setattr(RandomWalk, "simulate", lambda *a, **k: 1.01 * simulate(*a, **k))
    monkeypatch.setattr("farr.assets.forecasting.sets._last_paths", {})
    assert "in the pin 'kept'" in published.farr("repair", "--write-off", status=1).err
    assert "paths.parquet is missing" in published.farr("sql", "FROM kept.scenarios", status=1).err
    published.farr("repair", "--from", tmp_path / "backup")
    assert not damaged(published)


def test_a_lost_release_is_asked_for_and_all_that_follows_comes_back_with_it(
    published, two_releases
):
    for folder in ("release", "life_tables/population=SYNTH_NORTH", "data/population=SYNTH_NORTH"):
        shutil.rmtree(published.home / "store" / folder)
    assert any("store/release" in m and "--hmd" in m for m in unmended(Home.open(published.home)))
    published.farr("run", "--hmd", published.release("again", two_releases[0]))
    assert not damaged(published)


def test_a_home_without_either_ledger_does_not_pass_for_an_empty_one(published, tmp_path):
    shutil.copytree(published.home, tmp_path / "backup")
    for name in ("ledger.json", "spare/ledger.json"):
        (published.home / name).unlink()
    for command in ("status", "run", "prune"):
        assert "ledger.json is missing" in published.farr(command, status=1).err
    published.farr("repair", "--from", tmp_path / "backup")
    assert not find_damage(Ledger.read(Home.open(published.home)))


def test_dagsters_files_are_begun_anew(published):
    for pattern in ("dagster/**/*.db", "dagster/dagster.yaml"):
        for path in published.home.glob(pattern):
            path.write_bytes(path.read_bytes()[: 30 if path.suffix == ".yaml" else 5000])
    assert any("runs.db" in reason for reason in damaged(published))
    assert "set aside" in published.farr("run").err
    assert "telemetry" in (published.home / "dagster/dagster.yaml").read_text()


def test_a_read_only_copy_is_queried_where_it_lies(published, tmp_path, monkeypatch):
    published.farr("pin", "kept")
    expected = published.json("sql", "SELECT max(mean) FROM forecast_ex")
    copy = published.home.rename(tmp_path / "copy")
    before = {path: path.stat().st_mtime_ns for path in copy.rglob("*")}
    access = os.access  # permissions do not bind root
    monkeypatch.setattr(os, "access", lambda p, mode: mode != os.W_OK and access(p, mode))
    query = ("sql", "SELECT max(mean) FROM forecast_ex", "--home", copy)
    assert published.json(*query) == published.json(*query, "--pin", "kept") == expected
    published.farr("export", "--home", copy, "--format", "csv", "--populations", "SYNTH_NORTH")
    assert "read-only" in published.farr("pin", "more", "--home", copy, status=1).err
    assert {path: path.stat().st_mtime_ns for path in copy.rglob("*")} == before


def test_a_home_named_like_a_pattern_reads_its_own_files_and_settings(published, tmp_path):
    twin = shutil.copytree(published.home, tmp_path / "h1")
    home = Home.open(published.home.rename(tmp_path / "h[1]"))
    refresh_catalogue(home)
    (twin / "dagster/dagster.yaml").write_text("telemetry: {enabled: true}")
    cut(next(twin.rglob("observations.parquet")))
    assert published.json("sql", "SELECT max(year) y FROM observations", "--home", home.root) == [
        {"y": 2015}
    ]
    prepare_instance(home, Execution())
    with open_instance(home) as instance:
        assert not instance.telemetry_enabled


def test_a_summed_nation_a_running_year_and_a_scheme_come_back(office, two_releases):
    data = two_releases[1]
    last = data["SYNTH_NORTH"].last_year
    weekly_table(data["SYNTH_NORTH"], (last - 2, 1), (last + 1, 20)).write_csv("weekly.csv")
    Path("members.csv").write_text("sex,age,pension\nM,70,1000\nF,66,2000\n")
    office.configure(
        'populations = ["SYNTH_NORTH"]\nweekly = "weekly.csv"\n'
        'parts.all = { nation = "BOTH", members = ["SYNTH_*"] }\n'
        'bases.north.population = "SYNTH_NORTH"\n'
        'schemes.own = { members = "members.csv", mortality = "north", '
        f"valuation_date = {last + 1}-01-01 }}"
    )
    office.farr("run", "--hmd", office.release("release", data))
    patterns = ("release/summed=BOTH/*/tables/*", "running/**/*.parquet", "scheme/**/totals.*")
    before = {(path := one(office, f"store/{p}")): path.read_bytes() for p in patterns}
    for path in before:
        cut(path)
    assert len(damaged(office)) == len(before)
    office.farr("run")
    assert {path: path.read_bytes() for path in before} == before
