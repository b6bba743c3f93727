import polars as pl
import pytest

from farr.models.official.derived import with_derived
from farr.warehouse.sources.official import read_official


@pytest.fixture(scope="module")
def reading(shared):
    return read_official(shared / "official")


def test_every_file_loads(reading):
    assert reading.notices == ()
    assert dict(
        reading.table.group_by("source").agg(pl.struct("edition", "variant").n_unique()).rows()
    ) == {
        "ONS": 6,
        "SSA": 1,
        "UN WPP": 10,
    }
    assert list(reading.credits) == ["ONS", "SSA", "UN WPP"]


def test_the_un_has_every_population_but_west_germany(reading, hmd):
    assert set(hmd) - set(reading.table["population"]) == {"DEUTW"}


def test_published_figures_keep_their_place(reading):
    def figure(**where):
        return reading.table.filter(**where).select("value", "estimate", "span").row(0)

    usa = {"population": "USA", "sex": "female", "age": 0}
    assert figure(edition="2019", variant="lower 80", year=2028, **usa) == (80.858, False, 5)
    assert figure(source="SSA", measure="qx", year=2018, **usa) == (0.005075, True, 1)
    assert figure(source="SSA", year=2020, **usa)[1] is False
    assert figure(edition="2012", sex="male", basis="period", year=1981, age=0) == (70.9, True, 1)


def test_expectancies_from_the_ons_assumptions_match_the_ons_workbook(reading):
    ons = reading.table.filter(source="ONS", edition="2014", variant="principal")
    both = with_derived(ons.filter(measure="qx"), 0.0).join(
        ons.filter(measure="ex"), on=("sex", "measure", "basis", "year", "age")
    )
    both = both.with_columns(gap=(pl.col("value") - pl.col("value_right")).abs())
    cohort_e65 = both.filter(basis="cohort", age=65)
    assert len(cohort_e65) == 2 * 50
    assert cohort_e65["gap"].max() < 0.1
    assert both.filter(basis="period")["gap"].max() < 0.1


def test_newer_editions_load(shared):
    newer = read_official(shared / "official-more")
    assert newer.notices == ()
    ssa = newer.table.filter(source="SSA", edition="2025", variant="intermediate")
    assert len(ssa) == 2 * 78 * 120
    assert ssa.filter(sex="male", year=2023, age=0)["value"].item() == 0.005948
