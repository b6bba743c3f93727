import json
import shutil
import tomllib

import numpy as np
import polars as pl
import pytest
from experience_cases import DECADE, GOMPERTZ
from typer.testing import CliRunner

import farr as api
from farr.models.experience.synthetic import synthetic_records
from farr.orchestration.cli import app

DATES = ("--start", "2010-01-01", "--end", "2019-12-31")


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    frame = synthetic_records(3000, GOMPERTZ, DECADE, ratio=0.8)
    path = tmp_path_factory.mktemp("experience") / "records.csv"
    frame.with_columns(surname="Quillfeather" + pl.col("id")).write_csv(path)
    return path


def test_a_table_and_scale_need_no_home_and_the_saved_blend_lengthens_lives(records, tmp_path):
    rates = dict(zip(("female", "male"), -np.expm1(-GOMPERTZ.hazards[:, 0, :111]), strict=True))
    pl.DataFrame({"age": range(111), **rates}).write_csv(table := tmp_path / "table.csv")
    home = ("--home", tmp_path / "home", "--format", "json")
    basis = ("--base-table", table, "--base-year", 2010, "--improvement", 0.02)
    found = json.loads(run("experience", records, *DATES, *basis, *home))
    assert not (tmp_path / "home").exists()
    (total,) = found["total"]
    assert total["deaths"] == pl.read_csv(records)["death_date"].count()
    assert total["ratio"] == pytest.approx(total["deaths"] / total["expected"])
    assert total["lower"] < 0.8 < total["upper"]

    run("experience", records, *DATES, *basis, *home, "--save-basis", "own")
    saved = tomllib.loads((tmp_path / "home/bases/own.toml").read_text())
    male = found["credibility"][2]
    assert saved["multiplier"]["male"] == pytest.approx(male["blend"], abs=1e-6)
    assert saved["level_sd"]["male"] == pytest.approx(male["sd"] / male["blend"], rel=0.01)
    again = json.loads(run("experience", records, *DATES, "--mortality", "own", *home))
    assert again["total"][0]["amount_ratio"] == pytest.approx(1, abs=0.04)


def test_by_default_each_year_expects_its_national_life_table(demo_home):
    table = api.query(demo_home, "FROM life_tables WHERE sex = 'male' AND age = 80 AND year > 2017")
    table = table.filter(population=table["population"][0]).sort("year")
    counts = table.select("sex", "age", "year", deaths=50, exposure=1000)
    result = api.experience(counts, home=demo_home, basis={"population": table["population"][0]})
    expected = result.by["year"]["expected"].to_numpy()
    assert expected == pytest.approx(-1000 * np.log1p(-table["qx"].to_numpy()), rel=1e-5)


def test_no_name_id_or_birth_date_is_left_in_the_home(records, demo_home, tmp_path):
    home = shutil.copytree(demo_home, tmp_path / "home", symlinks=True)
    population = api.query(home, "SELECT min(population) FROM populations").item()
    before = {path: path.stat().st_mtime_ns for path in home.rglob("*")}
    options = ("--by", "section,sex+pension", "--factors", "section", "--save-basis", "own")
    printed = run(
        "experience", records, *DATES, *options, "--population", population, "--home", home
    )
    written = [p for p in home.rglob("*") if p.is_file() and before.get(p) != p.stat().st_mtime_ns]
    assert home / "bases/own.toml" in written
    text = printed + "".join(path.read_text(errors="replace") for path in written)
    personal = pl.read_csv(records).select("id", "surname", "birth_date").unpivot()["value"]
    assert "by_sex_pension" in printed
    assert not [value for value in personal if value in text]
