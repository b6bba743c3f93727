"""Lasting differences in pace, crises, and the numbers of revision 1."""

from dataclasses import replace

import numpy as np
import pytest

from farr.models.axes import AGES
from farr.models.forecasting.fitting import fit_model

TARGET, YEARS = "SYNTH_NORTH", np.arange(1986, 2016)
ADULTS = np.interp(AGES, (10, 25, 50, 90), (0, 1, 1, 0.2))


@pytest.fixture(scope="module")
def pool(synthetic):
    return {code: data.window(YEARS[0], YEARS[-1]) for code, data in synthetic.items()}


def raised(data, by_year):
    return replace(data, deaths=data.deaths * np.exp(np.outer(by_year, ADULTS)))


def fit(pool, by_year=0.0 * YEARS, **settings):
    return fit_model("ensemble", raised(pool[TARGET], by_year), pool, **settings)


def working_ages(forecaster, paths=2):
    """Mean log rates by [path, year]."""
    return np.log(forecaster.simulate(15, paths, with_tail=False).mx[..., 30:55]).mean((1, 3))


def excess(forecaster, plain):
    return (working_ages(forecaster) - working_ages(plain)).mean(0)


@pytest.fixture(scope="module")
def plain(pool):
    return fit(pool)


def test_a_population_that_has_long_been_slow_stays_slow(pool, plain):
    gap = excess(fit(pool, 0.01 * (YEARS - YEARS[0])), plain)
    assert gap[0] == pytest.approx(0.3, abs=0.02)
    assert 0.004 < (gap[10] - gap[0]) / 10 < 0.01


def test_a_steady_gap_is_neither_closed_nor_widened(pool, plain):
    assert excess(fit(pool, 0.3 + 0.0 * YEARS), plain) == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_crisis_or_a_sudden_gain_is_no_trend(pool, plain, sign):
    struck = fit(pool, sign * 0.15 * (YEARS - 2012).clip(0))
    gap = sign * excess(struck, plain)
    assert 0.15 < gap[-1] < gap[0] < 0.45
    (sizes,) = (p.values for p in struck.fit.report.parameters if p.name == "jump_size")
    assert sizes[-3:].min() > 4 > sizes[:20].max()


def test_a_crisis_in_the_past_widens_the_intervals(pool, plain):
    over = fit(pool, np.interp(YEARS, (1993, 1995, 1999), (0, 0.4, 0)))
    spreads = [working_ages(f, 400)[:, 4].std() for f in (plain, over)]
    assert spreads[1] > 1.5 * spreads[0]
    assert np.abs(excess(over, plain)).max() < 0.06


def test_a_population_that_is_far_behind_may_catch_up(pool, plain):
    behind = working_ages(fit(pool, 0.6 + 0.0 * YEARS), 400)[:, -1]
    assert np.quantile(behind, 0.025) < np.median(behind) - 0.3
    assert behind.std() > 1.5 * working_ages(plain, 400)[:, -1].std()


def test_a_neighbour_that_shared_a_crisis_is_not_the_reference(pool):
    crisis = 0.2 * np.sin(YEARS / 2.5)
    twin = replace(raised(pool[TARGET], crisis), population="TWIN")
    parameters = fit({**pool, "TWIN": twin}, crisis).fit.report.parameters
    (shares,) = (
        dict(zip(p.index, p.values, strict=True)) for p in parameters if p.name == "pool_share"
    )
    assert shares["TWIN"] < 0.25


def test_revision_1_has_the_paths_of_the_release(synthetic):
    """The values are those of Farr 0.2.0, by [age, sex]."""
    data = {code: own.window(1990) for code, own in synthetic.items()}
    mx = fit_model("ensemble", data["SYNTH_SOUTH"], data, revision=1).simulate(30, 4).mx
    released = [[-7.68300, -7.29886], [-6.05551, -5.55329], [-2.74174, -2.53987]]
    assert np.log(mx[0, :, -1, [0, 65, 90]]) == pytest.approx(np.array(released), abs=1e-4)
