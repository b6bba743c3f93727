import json
import zipfile

import polars as pl
import pytest

from farr.models.mortality import Mortality

NORTH = ("--population", "SYNTH_NORTH")
PERSONAL = ("Quillfeather", "ZX90417", "1947-03-29", "29/03/1947")
MEMBERS = """\
id,surname,sex,birth_date,old,new,retirement_age,spouse_share,region
ZX90417,Quillfeather,M,1947-03-29,4000,6000,65,0.5,north
ZX90418,Other,F,1966-08-23,1000,3000,65,0.5,south
"""
SCHEME = """
[bases.own]
table = "table.csv"
base_year = 2012
population = "SYNTH_NORTH"
level_sd = 0.05

[schemes.main]
members = "members.csv"
valuation_date = 2020-12-31
mortality = "own"
inflation = 0.03
tranches = { old = 0, new = "inflation:0:2.5%" }
by = ["region"]

[schemes.main.previous]
members = "members.csv"
valuation_date = 2019-12-31
interest = 0.04
"""


def qx(age):
    return min(round(2e-5 * 1.1**age, 8), 1)


@pytest.fixture
def files(office):
    (office.folder / "members.csv").write_text(MEMBERS)
    rows = "".join(f"{age},{qx(age)},{qx(age)}\n" for age in range(20, 121))
    (office.folder / "table.csv").write_text(f"age,female,male\n{rows}")
    rows = "".join(f"{age},0.02\n" for age in range(20, 121))
    (office.folder / "scale_male.csv").write_text(f"age,improvement\n{rows}")
    (office.folder / "man.csv").write_text("sex,age,pension\nM,70,1000\n")


def test_a_table_and_a_scale_need_no_home(office, files):
    basis = ("--base-table", "table.csv", "--base-year", 2012, "--improvement", "scale_male.csv")
    expected, alive = 0.0, 1.0
    for t in range(61):
        expected += alive / 1.03**t
        alive *= 1 - (1 if qx(70 + t) == 1 else qx(70 + t) * 0.98 ** (13 + t))
    [annuity] = office.json("annuity", "--sex", "male", "--age", 70, "--year", 2025, *basis)
    assert (annuity["mean"], annuity["p975"]) == pytest.approx((expected, expected))
    outputs = ("--valuation-date", "2025-01-01", "--member-values", "each.csv")
    result = office.json("value", "man.csv", *basis, *outputs)
    assert result["liability"][0]["mean"] == pytest.approx(1000 * expected)
    assert pl.read_csv("each.csv")["liability"].to_list() == pytest.approx([1000 * expected])
    assert not office.home.exists()

    assert "valued at 2012-01-01" in office.farr("value", "man.csv", *basis).err
    assert "no female rates" in office.farr("annuity", "--sex", "female", *basis, status=1).err
    assert "--improvement none" in office.farr("value", "man.csv", *basis[:4], status=1).err
    assert (
        "would be lost"
        in office.farr("value", "man.csv", *basis, "--member-values", "man.csv", status=1).err
    )


def test_named_bases_stand_side_by_side(published, files):
    published.configure(
        '[bases.light]\npercentage = 80\n[bases.flat]\ntable = "table.csv"\nimprovement = "none"\n'
    )
    rows = published.json("bases", "forecast", "light", "flat", *NORTH)
    ex = {row["mortality"]: row["ex"] for row in rows if row["sex"] == "male"}
    assert 1 < ex["light"] - ex["forecast"] < 2.5
    flags = (*NORTH, "--valuation-date", "2016-01-01", "--one-year-refits", 0)
    result = published.json("value", "man.csv", *flags, "--compare", "light,flat")
    forecast, light, flat = (row["mean"] for row in result["bases"])
    assert light - forecast == pytest.approx(result["capital"][-1]["capital"], rel=1e-4)
    alone = published.json("value", "man.csv", *flags, "--mortality", "flat")
    assert flat == pytest.approx(alone["liability"][0]["mean"])


def test_a_named_scheme_outlasts_the_start_of_the_forecast(published, files):
    scheme = '[schemes.old]\nmembers = "man.csv"\nvaluation_date = 2014-12-31\n'
    published.configure(f'{scheme}mortality.population = "SYNTH_NORTH"\n')
    before = published.json("value", "--scheme", "old")["liability"][0]["mean"]
    later = published.json("value", "--scheme", "old", "--valuation-date", "2015-12-31")
    assert 0.98 < before / later["liability"][0]["mean"] < 1
    alone = ("value", "man.csv", *NORTH, "--valuation-date", "2014-12-31")
    assert "--last-year" in published.farr(*alone, status=1).err


def test_value_warns_of_no_date_a_stale_forecast_and_data_held_back(published, files, two_releases):
    def warnings(*flags):
        err = published.farr("value", "man.csv", *NORTH, "--one-year-refits", 0, *flags).err
        return " ".join(line for line in err.splitlines() if line.startswith("Warning"))

    dated, newer = ("--valuation-date", "2020-01-01"), two_releases[1]["SYNTH_NORTH"]
    assert "valued at 2016-01-01" in warnings()
    assert "valued at" not in warnings(*dated)
    assert "stale" not in warnings(*dated)
    published.farr("ingest", "--hmd", published.release("new", {"SYNTH_NORTH": newer}))
    assert "lee_carter is stale. There are new data" in warnings(*dated)
    swapped = Mortality("SYNTH_NORTH", newer.years, newer.exposure, newer.deaths)
    published.farr("ingest", "--hmd", published.release("bad", {"SYNTH_NORTH": swapped}), status=1)
    assert "data are held back" in warnings(*dated)


def test_a_named_scheme_follows_the_forecast_and_leaves_no_personal_data(
    published, files, files_holding
):
    published.configure(f'populations = ["SYNTH_NORTH"]\nexplain_changes = false\n{SCHEME}')
    published.farr("run")
    [(first, first_set)] = published.sql("SELECT mean, set_id FROM scheme_valuations")
    printed = published.json("value", "--scheme", "main")
    assert printed["liability"][0]["mean"] == pytest.approx(first)
    assert [row["group"] for row in printed["groups"]] == ["north", "south"]
    assert published.sql("SELECT label, members FROM scheme_groups") == [("(small groups)", 2)]
    steps = dict(published.sql("SELECT step, amount FROM scheme_movement"))
    assert steps.pop("closing") == pytest.approx(first) == sum(steps.values())
    assert steps["discount_rate"] > 0
    assert "nothing was recomputed" in published.farr("run").err

    published.farr("run", "--seed", 1)
    [(second, second_set)] = published.sql("SELECT mean, set_id FROM scheme_valuations")
    assert second != first
    assert second_set != first_set
    assert published.sql("SELECT count(*) FROM history.scheme_valuations") == [(2,)]

    (published.folder / "members.csv").write_text(MEMBERS.replace("4000", "Quillfeather"))
    assert "scheme main" in published.farr("status").out
    assert "members.csv, line 2" in published.farr("run", "--seed", 1, status=1).err
    assert published.sql("SELECT mean FROM scheme_valuations") == [(second,)]

    stored = [
        pl.read_parquet(p, hive_partitioning=False)
        for p in published.home.glob("store/scheme/*/*/*.parquet")
    ]
    with zipfile.ZipFile(published.home / "reports" / "schemes" / "main.xlsx") as book:
        unpacked = b"".join(map(book.read, book.namelist())).decode(errors="replace")
    unpacked += json.dumps([frame.rows() for frame in stored], default=str)
    for secret in PERSONAL:
        assert files_holding(published.home, secret) == []
        assert secret not in unpacked
