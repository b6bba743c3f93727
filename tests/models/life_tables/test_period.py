import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from farr.models.axes import AGES, BY_SEX, FEMALE, MALE
from farr.models.life_tables.period import (
    death_probabilities,
    death_rates,
    life_expectancy,
    life_table,
)
from farr.models.mortality import Mortality
from farr.models.synthetic import Profile, synthetic_population
from farr.warehouse.sources.counts import read_hmd

schedules = arrays(float, 111, elements=st.floats(1e-6, 1.5))
sexes = st.sampled_from([FEMALE, MALE])


@pytest.mark.parametrize(("sex", "file"), [(FEMALE, "fltper_1x1.txt"), (MALE, "mltper_1x1.txt")])
def test_life_expectancy_is_within_a_hundredth_of_hmds_own(shared, sex, file):
    release = shared / "oracle" / "hmd-2019"
    theirs = np.loadtxt(release / "AUS" / "STATS" / file, skiprows=3, usecols=9).reshape(-1, 111)
    assert np.abs(read_hmd(release)["AUS"].ex[sex] - theirs).max() < 0.01


def test_open_age_expectancy_is_the_inverse_rate():
    assert life_expectancy(np.full(111, 0.5), MALE)[-1] == 2


def test_a_constant_rate_gives_its_inverse_at_every_age():
    assert life_expectancy(np.full(111, 0.04), FEMALE) == pytest.approx(25)


def test_a_rate_of_two_and_a_half_leaves_no_negative_survivors():
    table = life_table(np.where(AGES == 108, 2.5, 0.05), FEMALE)
    assert table.qx[108] == 1 and table.lx[109] == 0
    assert (table.lx >= 0).all() and np.isfinite(table.ex).all()


@given(schedules, sexes)
def test_rates_survive_the_trip_to_probabilities_and_back(mx, sex):
    mx[0] /= 3
    assert death_rates(death_probabilities(mx, sex), sex, mx[-1]) == pytest.approx(mx, rel=1e-6)


@given(schedules, sexes)
def test_everyone_dies_and_the_columns_agree(mx, sex):
    mx[0] /= 3
    table = life_table(mx, sex)
    assert table.dx.sum() == pytest.approx(1)
    assert table.person_years.sum() == pytest.approx(table.ex[0])
    assert table.dx == pytest.approx(mx * table.person_years)


@given(schedules)
def test_leading_axes_broadcast(mx):
    both = life_expectancy(np.stack([mx, mx]), BY_SEX)
    assert both[MALE] == pytest.approx(life_expectancy(mx, MALE))


@pytest.mark.parametrize("births", [15, 150])
def test_a_tiny_population_has_a_complete_life_table(births):
    tiny = synthetic_population("TINY", Profile(births), 1960, 1990)
    assert (tiny.exposure[..., 105:] == 0).mean() > 0.9
    assert np.isfinite(tiny.ex).all()
    assert (tiny.ex[..., 0] > 45).all() and (tiny.ex[..., 0] < 100).all()
    assert (tiny.smoothed_mx(1990) > 0).all()


def test_a_missing_year_is_missing_and_spares_its_neighbours(synthetic):
    whole = synthetic["SYNTH_NORTH"]
    deaths = np.where((whole.years == 1970)[:, None], np.nan, whole.deaths)
    gapped = Mortality("GAP", whole.years, deaths, whole.exposure)
    assert gapped.missing_years.tolist() == [1970]
    assert np.array_equal(gapped.ex[:, 11:], whole.ex[:, 11:])
