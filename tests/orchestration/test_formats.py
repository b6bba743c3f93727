"""Homes of every format. Each archive was written once, from generated data, and stays as it is."""

import json
import zipfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from farr.warehouse.catalogue.views import VIEWS
from farr.warehouse.store import format_2, migrations
from farr.warehouse.store.damage import find_damage
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger


def unpack(version, folder):
    with zipfile.ZipFile(Path(__file__).parent / f"home-format-{version}.zip") as archive:
        archive.extractall(folder)
    return folder


def stored(root):
    """All that a migration must keep: the paths' values, the manifests' facts, and other bytes."""
    found = {"ledger": (root / "ledger.json").read_bytes()}
    for path in (root / "store").rglob("*.*"):
        if path.name == "paths.parquet":
            found[path] = pq.read_table(path, partitioning=None).to_pydict()
        elif path.name == "manifest.json":
            facts = json.loads(path.read_bytes())
            facts["files"] |= facts.pop("format_1_files", {})
            found[path] = {name: fact for name, fact in facts.items() if name != "sizes"}
        else:
            found[path] = path.read_bytes()
    return found


def test_the_present_format_has_an_archive():
    assert (Path(__file__).parent / f"home-format-{migrations.FORMAT}.zip").exists()


def test_migration_keeps_every_stored_number_and_the_pin_verifies(office):
    before = stored(unpack(1, office.home))
    assert [row["verified"] for row in office.json("verify", "first")] == [True, True]
    assert migrations.read_format(office.home) == migrations.FORMAT
    assert not format_2.has_integer_codes(next(office.home.rglob("paths.parquet")))
    assert stored(office.home) == before


@pytest.mark.parametrize("renames", range(3))
def test_a_migration_that_is_killed_goes_on_where_it_stopped(tmp_path, monkeypatch, renames):
    before, done, replace = stored(unpack(1, tmp_path)), [], format_2.replace_file

    def replace_until_killed(draft, path):
        if "/store/paths/" in str(path) and len(done) == renames < 2:
            raise KeyboardInterrupt
        replace(draft, path)
        done.extend([path] * ("/store/paths/" in str(path)))
        if len(done) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(format_2, "replace_file", replace_until_killed)
        Home.open(tmp_path)
    assert migrations.read_format(tmp_path) == 1
    assert not find_damage(Ledger.read(Home.open(tmp_path)), thorough=True)
    assert stored(tmp_path) == before


def test_migration_does_not_pass_a_changed_file_off_as_whole(tmp_path):
    paths = next(unpack(1, tmp_path).rglob("paths.parquet"))
    content = bytearray(paths.read_bytes())
    content[len(content) // 2] ^= 1
    paths.write_bytes(content)
    assert [damage.path for damage in find_damage(Ledger.read(Home.open(tmp_path)))] == [paths]


def test_a_home_written_by_format_2_opens_whole(office):
    unpack(2, office.home)
    counts = " UNION ALL ".join(f"SELECT '{v}', count(*) FROM {{0}}.{v}" for v in VIEWS)
    for schema in ("main", "history", "first"):
        rows = dict(office.sql(counts.format(schema)))
        assert rows["observations"] == rows["life_tables"] == 2 * 12 * 111
        assert rows["scenarios"] == 3 * 2 * 2 * 111
        assert rows["backtest_scores"] and rows["official_comparison"] and rows["fit_parameters"]
    assert [row["verified"] for row in office.json("verify", "first")] == [True, True]


def test_a_home_with_parts_a_scheme_a_pin_and_candidates_opens_whole_and_refreshes(office):
    """Farr 0.2.0 wrote it with the default model, and its settings are in it."""
    from short_cuts import short_cuts

    before = stored(unpack("2-parts", office.home))
    (office.folder / "farr.toml").unlink()
    liability = "SELECT mean, set_id FROM {}.scheme_valuations"
    [(signed, _)] = pinned = office.sql(liability.format("first"))
    after = stored(office.home)
    assert json.loads(after.pop("ledger")).items() >= json.loads(before.pop("ledger")).items()
    assert after == before and len(office.sql("FROM candidates")) == 3
    [valued] = office.json("value", "--scheme", "own", "--table", "liability")
    assert valued["mean"] == pytest.approx(signed, rel=1e-6)
    assert all(row["verified"] for row in office.json("verify", "first", "--no-refit"))

    with short_cuts(views=True):
        assert office.farr("approve", "--populations", "R_1").out.count("Approved") == 3
        assert not office.sql(liability.format("main"))
        office.farr("run")
        office.farr("approve")
        office.farr("prune")
        office.farr("status", "--check")
    assert office.sql(liability.format("first")) == pinned != office.sql(liability.format("main"))
    assert not office.sql("FROM revisions")
    assert all(row["verified"] for row in office.json("verify", "first", "--no-refit"))


def test_a_home_written_by_format_3_opens_whole(office):
    before = stored(unpack(3, office.home))
    for schema in ("main", "first", "candidate"):
        on_its_set = f"{schema}.scheme_valuations JOIN {schema}.scenario_sets USING (set_id)"
        assert office.sql(f"SELECT seed FROM {on_its_set}") == [(int(schema == "candidate"),)]
    assert office.sql("SELECT DISTINCT model FROM retired") == [("indicator_m",)]
    assert all(row["verified"] for row in office.json("verify", "first", "--no-refit"))
    assert stored(office.home) == before
