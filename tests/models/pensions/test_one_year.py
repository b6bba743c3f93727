from dataclasses import replace

import numpy as np
import pytest

from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality
from farr.models.pensions.one_year import refit_with, with_next_year


def test_every_population_moves_on_by_its_own_next_year_along_the_same_path(synthetic):
    pool = {code: data.window(1995, 2015) for code, data in synthetic.items()}
    target = pool["SYNTH_SOUTH"].window(last_year=2013)
    pool["SYNTH_NORTH"] = pool["SYNTH_NORTH"].window(last_year=2013)
    north = fit_model("ensemble", pool["SYNTH_NORTH"], pool)
    rates = north.simulate(1, 40, with_tail=False).mx[:, :, 0]
    moved = list(refit_with("ensemble", pool).a_year_on(target, 40, np.arange(40)))
    last_years = {code: data.last_year for code, data in moved[0].others.items()}
    assert last_years == {"SYNTH_NORTH": 2014, "SYNTH_EAST": 2016, "SYNTH_ISLE": 2016}
    others = [refit.others["SYNTH_NORTH"].deaths[:, -1, 70:95].sum() for refit in moved]
    assert np.corrcoef(others, rates[..., 70:95].sum((1, 2)))[0, 1] > 0.9


def test_a_model_that_reads_no_later_years_has_its_references_moved_from_the_origin(synthetic):
    target = synthetic["SYNTH_SOUTH"].window(last_year=2019)
    refit = refit_with("li_lee", synthetic, reference=["SYNTH_EAST", "SYNTH_SOUTH"])
    (moved,) = refit.a_year_on(target, 2, np.array([1]))
    assert {code: data.last_year for code, data in moved.others.items()} == {"SYNTH_EAST": 2020}
    assert moved.settings["shock_years"] == []


def test_a_year_that_is_added_has_the_rates_that_its_counts_give(synthetic):
    data = synthetic["SYNTH_ISLE"].window(2010, 2015)
    longer = with_next_year(data, data.smoothed_mx(2015), np.random.default_rng(0))
    afresh = Mortality(data.population, longer.years, longer.deaths, longer.exposure)
    assert longer.last_year == 2016
    np.testing.assert_allclose(longer.mx, afresh.mx)


@pytest.mark.slow
def test_refits_that_hold_their_variances_move_as_whole_refits_do(synthetic):
    pool = {code: data.window(1995, 2015) for code, data in synthetic.items()}
    target = pool["SYNTH_NORTH"]
    rates = fit_model("ensemble", target, pool).simulate(1, 6, with_tail=False).mx[:, :, 0]
    refits = refit_with("ensemble", pool, horizon=30).a_year_on(target, 6, np.arange(6))
    found = []
    for mx, refit in zip(rates, refits, strict=True):
        data = with_next_year(target, mx, np.random.default_rng(0))
        both = (refit(data), replace(refit, held=None)(data))
        found.append([np.log(later.mx[:, :, :20, 65:95]).mean(dtype=float) for later in both])
    held, whole = (np.array(found) - np.mean(found, axis=0)).T
    assert np.std(held - whole) < 0.15 * np.std(whole)
