import re
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import farr
from farr.models.findings import Finding
from farr.models.mortality import Mortality
from farr.quality.rules import SUITES
from farr.quality.validation import validate
from farr.warehouse.sources.counts import scan_release
from farr.warehouse.sources.hmd import write_hmd_folder

VALUE, YEAR, AGE = pl.col("value"), pl.col("year"), pl.col("age")
DEATHS, EXPOSURE = pl.col("measure") == "deaths", pl.col("measure") == "exposure"
CELL = (pl.col("sex") == "male") & (YEAR == 2010) & (AGE == 60)


@pytest.fixture(scope="module")
def table_of(tmp_path_factory):
    def table_of(data):
        folder = tmp_path_factory.mktemp("release")
        write_hmd_folder({"X": data}, folder)
        return scan_release(folder).read("X").table

    return table_of


@pytest.fixture(scope="module")
def north(synthetic):
    return synthetic["SYNTH_NORTH"].window(2000, 2019)


@pytest.fixture(scope="module")
def table(table_of, north):
    return table_of(north)


def changed(where, value):
    return lambda table: table.with_columns(value=pl.when(where).then(value).otherwise(VALUE))


def test_the_demo_populations_pass(table_of, synthetic):
    for code, data in synthetic.items():
        assert validate(code, table_of(data), (), None, None).mortality.digest == data.digest


def test_sound_data_meets_every_suite(table, north):
    result = validate("X", table, (), north, None)
    assert {name: (s.passed, s.expectations) for name, s in result.suites.items()} == {
        name: (True, len(suite.rules)) for name, suite in SUITES.items()
    }


AT_CELL = ("male", 2010, 60)
FAULTS = [
    ("negative_value", changed(CELL & DEATHS, -1), AT_CELL),
    ("duplicate_cell", lambda t: pl.concat([t, t.filter(CELL & DEATHS)]), AT_CELL),
    ("absent_cell", lambda t: t.filter(~(CELL & DEATHS)), AT_CELL),
    ("absent_cell", changed(CELL & EXPOSURE, None), AT_CELL),
    ("no_data", changed(DEATHS, None), (None, None, None)),
    ("deaths_without_exposure", changed(CELL & EXPOSURE, 0), AT_CELL),
    ("different_units", changed(EXPOSURE & (YEAR == 2010), VALUE / 1000), (None, 2010, None)),
    ("different_units", changed(DEATHS & (YEAR == 2010), VALUE / 10), (None, 2010, None)),
    ("exposure_jump", changed(CELL & EXPOSURE, VALUE / 2), AT_CELL),
    ("cohort_accounting", changed(DEATHS, VALUE * 1.3), (None, None, None)),
    ("unexpected_zero_deaths", changed(CELL & DEATHS, 0), AT_CELL),
    ("sexes_do_not_sum", changed(CELL & DEATHS, VALUE + 1), (None, 2010, 60)),
    ("mortality_shock", changed(DEATHS & (YEAR == 2010), VALUE * 1.2), (None, 2010, None)),
    ("mortality_shock", changed(DEATHS & (YEAR == 2019), VALUE * 0.8), (None, 2019, None)),
    ("rate_above_one", changed(CELL & DEATHS, 10**5), AT_CELL),
    (
        "age_heaping",
        changed(EXPOSURE & (YEAR == 2010) & (AGE % 5 == 0), VALUE * 1.12),
        (None, 2010, None),
    ),
    (
        "age_heaping",
        changed(DEATHS & (YEAR == 2010) & (AGE % 10 == 0), VALUE * 2),
        (None, 2010, None),
    ),
    ("territory_break", changed(YEAR >= 2010, VALUE * 1.1), (None, 2010, None)),
    ("no_deaths", changed(DEATHS, 0), (None, 2000, None)),
    ("missing_years", changed(YEAR == 2010, None), (None, 2010, None)),
    ("large_revision", changed(CELL & DEATHS, VALUE * 1.2), AT_CELL),
    ("years_withdrawn", lambda t: t.filter(YEAR < 2019), (None, None, None)),
]


@pytest.mark.parametrize(("rule", "fault", "place"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_fault_is_one_finding_at_its_place(table, north, rule, fault, place):
    result = validate("X", fault(table), (), north, None)
    (found,) = (found for found in result.findings if found.rule == rule)
    assert (found.sex, found.year, found.age) == place
    assert result.passed == (found.severity != "error") == (result.mortality is not None)


def test_swapped_counts_are_called_swapped(table):
    swapped = table.with_columns(
        pl.col("measure").replace({"deaths": "exposure", "exposure": "deaths"})
    )
    result = validate("X", swapped, (), None, None)
    assert [found.rule for found in result.findings].count("swapped_counts") == 1
    assert not result.suites["consistency"].passed


def test_swapped_sexes_get_a_warning(table):
    swapped = table.with_columns(pl.col("sex").replace({"female": "male", "male": "female"}))
    result = validate("X", swapped)
    assert result.passed
    assert [found.rule for found in result.findings].count("sexes_swapped") == 1


def test_a_part_passes_and_is_noticed_if_the_last_release_had_more(table, north):
    result = validate("X", table.filter(pl.col("age") >= 55, sex="male"), (), north)
    assert result.mortality.coverage.first_ages == (None, 55)
    assert [f.rule for f in result.findings if f.severity != "info"] == ["ages_withdrawn"]


def test_a_cohort_with_too_little_exposure_is_named(table):
    result = validate("X", changed(EXPOSURE & (YEAR - AGE == 1935), VALUE * 0.9)(table))
    (found,) = (found for found in result.findings if found.rule == "cohort_anomaly")
    assert found.year - found.age == 1935


def test_neighbouring_cells_make_one_finding(table):
    block = DEATHS & (pl.col("sex") == "male") & YEAR.is_between(2005, 2007) & AGE.is_in([70, 71])
    result = validate("X", changed(block, 0)(table))
    (found,) = (found for found in result.findings if found.rule == "unexpected_zero_deaths")
    extent = (found.first_year, found.last_year, found.first_age, found.last_age, found.cells)
    assert extent == (2005, 2007, 70, 71, 6)


def test_a_missing_last_year_is_left_out_and_a_missing_oldest_age_has_no_weight(table):
    result = validate("X", changed((YEAR == 2019) | (DEATHS & (AGE == 101)), None)(table))
    assert "missing_at_oldest_ages" in [found.rule for found in result.findings]
    assert result.mortality.last_year == 2018
    assert not result.mortality.exposure[..., 101].any()


def test_exposures_that_do_not_age_are_not_held_back(table_of, north):
    exposure = np.broadcast_to(north.exposure[:, :1], north.exposure.shape)
    deaths = np.random.default_rng(0).poisson(1.5 * north.mx * exposure).astype(float)
    assert validate("X", table_of(Mortality("X", north.years, deaths, exposure))).passed


def test_a_readers_error_holds_back_and_its_text_stays_text(table, tmp_path):
    fault = Finding("unreadable_file", "error", "<script>alert(1)</script>")
    result = validate("X", table.clear(), [fault], None, tmp_path)
    assert (result.findings, result.passed) == ((fault,), False)
    assert "&lt;script&gt;" in (tmp_path / "index.html").read_text()


def test_data_docs_are_one_page_that_shows_every_expectation_and_loads_nothing(table, tmp_path):
    hostile = pl.when(CELL).then(pl.lit("'<script>{{ 6 * 7 }}$x' is not a number"))
    validate("X", table.with_columns(unreadable=hostile), (), None, tmp_path)
    (page,) = (path.read_text() for path in tmp_path.iterdir())
    for suite in SUITES.values():
        assert all(
            rule.description[:15] in page for rule in suite.rules if "'" not in rule.description
        )
    assert "{{ 6 * 7 }}" in page
    assert not re.search(r"<script|<link|src=|https?://", page)


def test_the_rules_can_be_listed_without_great_expectations():
    code = "import sys, farr.quality.validation; sys.exit('great_expectations' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@settings(max_examples=8)
@given(
    seed=st.integers(0, 10**6),
    years=st.integers(1, 3),
    kept=st.sampled_from([0.001, 0.5, 1.0]),
    spoilt=st.sampled_from([0.001, 0.5, 1.0]),
    value=st.sampled_from([None, 0.0, -1.0, 1e-300, 1e300]),
)
def test_any_table_is_held_back_or_has_valid_counts(table, seed, years, kept, spoilt, value):
    table = table.filter(2000 + years > YEAR)
    chance = np.random.default_rng(seed).random((2, len(table)))
    table = changed(pl.Series(chance[0] < spoilt), value)(table).filter(chance[1] < kept)
    data = validate("X", table).mortality
    assert data is None or (np.stack([data.deaths, data.exposure]) >= 0).all()


def test_a_year_without_deaths_in_a_tiny_population_has_no_life_table(table, north):
    tiny = changed(DEATHS & (YEAR == 2010), 0)(table.with_columns(VALUE / 5000))
    result = validate("X", tiny)
    assert "year_without_deaths" in [found.rule for found in result.findings]
    years = farr.life_tables({"X": result.mortality}, "X")["year"].unique()
    assert set(north.years) - set(years) == {2010}
