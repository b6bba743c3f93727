"""The default shock rule, for the default model and for one that knows nothing of shocks."""

from dataclasses import replace

import numpy as np
import pytest

from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.fitting import fit_model
from farr.models.pensions.one_year import with_next_year

SHOCK_YEARS = (2005, 2006)
MODELS = pytest.mark.parametrize("model", ["ensemble", "lee_carter"])


@pytest.fixture(scope="module")
def data(synthetic):
    return synthetic["SYNTH_SOUTH"].window(1980, 2015)


def struck(data, passing, lasting=0.0):
    excess = passing * np.isin(data.years, SHOCK_YEARS) + lasting * (data.years >= SHOCK_YEARS[0])
    return replace(data, deaths=data.deaths * np.exp(excess)[:, None])


def paths(model, data, origin, year, assumptions=None, **settings):
    """The mean log rate at pension ages, by path."""
    fit = fit_model(model, data, last_year=origin, **{"shock_years": SHOCK_YEARS, **settings})
    mx = fit.simulate(year - origin, 200, 0, assumptions, with_tail=False).mx
    return np.log(mx[:, :, -1, 60:90]).mean((1, 2), dtype=float)


def effect(model, data, shocked, origin, year=2018, **options):
    with_shock, without = (paths(model, d, origin, year, **options) for d in (shocked, data))
    return with_shock.mean() - without.mean()


@MODELS
def test_part_of_a_shock_is_expected_to_last_until_later_years_show_that_it_passed(model, data):
    during, after = (effect(model, data, struck(data, 0.12), origin) for origin in (2006, 2015))
    assert 0.01 < during < 0.06 and abs(after) < 0.01


@MODELS
@pytest.mark.slow
def test_a_shock_that_lasts_is_learned_by_degrees(model, data):
    learned = [effect(model, data, struck(data, 0, 0.1), year) for year in range(2005, 2012)]
    assert learned[0] < 0.03 and learned[-1] == pytest.approx(0.1, abs=0.03)
    assert np.diff(learned).max() < 0.07


def test_the_rule_of_exclusion_trusts_the_first_year_after_a_shock_at_once(data):
    before, after = (
        effect("lee_carter", data, struck(data, 0, 0.1), year, shock_rule="excluded")
        for year in (2006, 2007)
    )
    assert abs(before) < 0.001 and after > 0.1


@MODELS
def test_a_shock_widens_the_intervals(model, data):
    calm, shocked = (paths(model, d, 2006, 2010).std() for d in (data, struck(data, 0.15)))
    assert shocked > 1.2 * calm


@MODELS
def test_a_longer_half_life_keeps_the_passing_part_for_longer(model, data):
    slow = Assumptions(shock_half_life=4)
    usual, kept = (
        effect(model, data, struck(data, 0.12), 2006, 2010, assumptions=a) for a in (None, slow)
    )
    assert kept - usual == pytest.approx((0.12 - usual) * (0.5 - 0.5**4) / (1 - 0.5**4), abs=0.01)


@MODELS
@pytest.mark.parametrize("origin", [2005, 2006, 2007])
def test_a_year_that_comes_in_as_forecast_changes_little(model, data, origin):
    known = struck(data, 0.12).window(last_year=origin)
    fit = fit_model(model, known, shock_years=SHOCK_YEARS)
    mx = np.median(fit.simulate(1, 200, with_tail=False).mx[:, :, 0], axis=0)
    longer = with_next_year(known, mx, np.random.default_rng(0))
    before, after = (paths(model, d, d.last_year, 2018).mean() for d in (known, longer))
    assert after == pytest.approx(before, abs=0.012)


def test_a_provisional_last_year_widens_the_paths_of_any_model(data):
    sure, unsure = (
        paths("lee_carter", d, 2015, 2016).std()
        for d in (data, replace(data, provisional={2015: 0.05}))
    )
    assert unsure == pytest.approx(np.hypot(sure, 0.05), rel=0.15)
