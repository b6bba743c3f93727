from dataclasses import replace

import numpy as np
import pytest

from farr.models.coverage import Coverage
from farr.models.errors import InputError
from farr.models.mortality import Mortality

MEN_FROM_50 = Coverage((None, 50))


@pytest.fixture(scope="module")
def whole():
    rates = np.minimum(2e-4 + 2e-5 * np.exp(0.1 * np.arange(111)), 0.7)
    exposure = np.broadcast_to(50_000 * np.exp(-np.cumsum(rates)), (2, 6, 111)).copy()
    deaths = np.random.default_rng(0).poisson(exposure * rates).astype(float)
    return Mortality("X", np.arange(2000, 2006), deaths, exposure)


def part(data, coverage):
    deaths, exposure = (coverage.blank(counts.copy()) for counts in (data.deaths, data.exposure))
    return replace(data, deaths=deaths, exposure=exposure)


def test_a_part_has_the_rates_of_the_whole_where_given_and_none_elsewhere(whole):
    men = part(whole, MEN_FROM_50)
    assert men.coverage == MEN_FROM_50
    assert len(men.missing_years) == 0
    for values in (men.mx[:, -1], men.ex[:, -1], men.smoothed_mx(2005)):
        assert (np.isfinite(values) == MEN_FROM_50.given).all()
    np.testing.assert_array_equal(men.mx[1, :, 50:80], whole.mx[1, :, 50:80])
    np.testing.assert_allclose(men.ex[1, :, 65], whole.ex[1, :, 65], atol=0.01)
    np.testing.assert_allclose(men.smoothed_mx(2005)[1, 60:], whole.smoothed_mx(2005)[1, 60:], 0.02)


def test_a_life_outside_the_data_is_refused():
    MEN_FROM_50.require("X", 1, 50)
    for sex, age in ((0, 70), (1, 49.5)):
        with pytest.raises(InputError, match="X has data for males aged 50 and over only"):
            MEN_FROM_50.require("X", sex, age)


def test_provisional_years_follow_the_window_and_count_in_the_digest(whole):
    marked = replace(whole, provisional={2005: 0.01})
    assert marked.digest != whole.digest
    assert marked.window(2003).provisional == {2005: 0.01}
    assert marked.window(last_year=2004).digest == whole.window(last_year=2004).digest
