from collections import Counter

import numpy as np
import pytest

from farr.models.axes import AGES, BY_SEX_AND_YEAR
from farr.models.errors import InputError
from farr.models.evaluation.backtest import backtest
from farr.models.evaluation.scores import overall_scores
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.pooled import age_trends, ensemble, expectancy, inner_backtests
from farr.models.registry import get_model

TIME = np.arange(40)[:, None]
ODD_POPULATIONS = {
    "high mortality": {"change": 2.2 - 0.03 * TIME},
    "steady worsening": {"change": 0.012 * TIME},
    "crisis and recovery": {"change": 0.5 * np.exp(-(((TIME - 30) / 4) ** 2))},
    "few deaths": {"change": -0.02 * TIME, "size": 0.002},
    "five years": {"change": -0.02 * TIME[:5], "first_year": 2005},
}


def fit(target, others, last_year=2009, **settings):
    return fit_model("e0_ensemble", target, others, last_year=last_year, **settings)


def e0(scenarios):
    return life_expectancy(scenarios.mx, BY_SEX_AND_YEAR)[..., 0]


def forget():
    for memory in (
        age_trends._TRENDS,
        expectancy._TRENDS,
        inner_backtests._FORECASTS,
        ensemble._RECORDS,
    ):
        memory.clear()


def weights(forecaster):
    (found,) = (p for p in forecaster.fit.report.parameters if p.name == "ensemble_weight")
    return dict(zip(found.index, found.values, strict=True))


def test_paths_come_from_each_model_in_proportion_to_its_weight(synthetic):
    forecaster = fit(synthetic["SYNTH_NORTH"], synthetic)
    counts = Counter(forecaster.simulate(1, 2000, with_tail=False).path_models)
    assert len(counts) == 3
    assert {name: count / 2000 for name, count in counts.items()} == pytest.approx(
        weights(forecaster), abs=0.03
    )


def test_a_path_follows_the_model_that_it_names(synthetic, generated):
    worsening = generated(0.02 * TIME)
    scenarios = fit(worsening, synthetic).simulate(60, 300)
    last, models = e0(scenarios)[:, 0, -1], np.array(scenarios.path_models)
    assert np.median(last[models == "indicator_e"]) < np.median(last[models == "pooled_trend"]) - 5


def test_neither_later_data_nor_earlier_fits_change_the_weights(synthetic):
    forget()
    first = fit(synthetic["SYNTH_EAST"], synthetic, 2003)
    forget()
    changed = {
        code: Mortality(code, d.years, d.deaths * (1 + (d.years > 2003))[:, None], d.exposure)
        for code, d in reversed(synthetic.items())
    }
    fit(changed["SYNTH_ISLE"], changed, 2009)
    again = fit(changed["SYNTH_EAST"], changed, 2003)
    assert weights(again) == weights(first)
    assert np.array_equal(again.simulate(5, 50).mx, first.simulate(5, 50).mx)


def test_populations_and_sexes_share_their_good_and_bad_futures(synthetic):
    north, south = (
        e0(fit(synthetic[code], synthetic).simulate(30, 300))[..., -1]
        for code in ("SYNTH_NORTH", "SYNTH_SOUTH")
    )
    assert np.corrcoef(north[:, 0], south[:, 0])[0, 1] > 0.3
    assert np.corrcoef(north.T)[0, 1] > 0.5


def test_a_longer_horizon_keeps_the_earlier_years(synthetic):
    forecaster = fit(synthetic["SYNTH_NORTH"], synthetic)
    short, long = (forecaster.simulate(h, 60, with_tail=False).mx for h in (5, 60))
    assert np.allclose(short, long[:, :, :5], rtol=1e-4)


def test_every_path_is_smooth_over_adult_ages(synthetic):
    mx = fit(synthetic["SYNTH_ISLE"], synthetic).simulate(60, 100).mx
    assert np.abs(np.diff(np.log(mx[..., 35:]), 2)).max() < 0.06


@pytest.mark.parametrize("pooled", [True, False], ids=["in a pool", "alone"])
@pytest.mark.parametrize("kind", ODD_POPULATIONS)
def test_an_odd_population_gets_a_sane_century(synthetic, generated, kind, pooled):
    target = generated(**ODD_POPULATIONS[kind])
    forecaster = fit(target, {"SYNTH_SOUTH": synthetic["SYNTH_SOUTH"]} if pooled else {})
    scenarios = forecaster.simulate(100, 80)
    assert forecaster.failures == ()
    assert (np.diff(np.log(np.median(scenarios.mx[:, :, -1, 40:], axis=0))) > 1e-3).all()
    expectancy = e0(scenarios)
    assert expectancy.min() > 5 and expectancy.max() < 120
    female, male = np.median(expectancy[..., -1], axis=0)
    assert female > male
    step = np.median(expectancy[..., 0], axis=0) - target.ex[:, -1, 0]
    assert np.abs(step).max() < max(1, np.diff(target.ex[..., 0]).std() * 1.5)


@pytest.mark.slow
def test_a_population_that_leaves_the_pools_trend_leans_on_its_own(synthetic, generated):
    worsening, ordinary = generated(0.012 * TIME), generated(-0.02 * TIME)
    own = [weights(fit(target, synthetic))["indicator_e"] for target in (worsening, ordinary)]
    assert own[0] > own[1]


def test_an_erratic_population_gets_wider_intervals(synthetic, generated):
    swings = np.cumsum(np.random.default_rng(1).normal(0, 0.08, TIME.shape), axis=0)
    calm, erratic = (
        e0(fit(generated(change), synthetic).simulate(10, 200))[:, 1, -1].std()
        for change in (-0.02 * TIME, swings - 0.02 * TIME)
    )
    assert erratic > 2 * calm


def test_a_member_that_cannot_be_fitted_is_left_out_with_a_warning(synthetic):
    forecaster = fit(synthetic["SYNTH_NORTH"], synthetic, first_year=2003)
    assert weights(forecaster) == {"pooled_trend": 1}
    warnings = [d.message for d in forecaster.fit.report.diagnostics if not d.passed]
    assert "li_lee is left out of the ensemble: it needs at least 10 years" in warnings


@pytest.mark.parametrize("member", ["lee_karter", "ensemble"])
def test_an_impossible_member_is_refused(synthetic, member):
    with pytest.raises(InputError, match=f"'{member}' cannot be a member"):
        fit(synthetic["SYNTH_NORTH"], synthetic, members=[member])


def test_a_pandemic_at_the_origin_hardly_moves_2050(synthetic):
    target = synthetic["SYNTH_SOUTH"]
    before, during = (
        np.median(e0(fit(target, synthetic, year).simulate(2050 - year, 100))[..., -1], axis=0)
        for year in (2019, 2021)
    )
    assert during == pytest.approx(before, abs=0.05)


def test_data_that_go_on_past_the_shock_years_are_used(synthetic):
    scenarios = fit(synthetic["SYNTH_SOUTH"], synthetic, 2023).simulate(1, 100)
    assert scenarios.mx.shape == (100, 2, 1, len(AGES))
    step = np.median(e0(scenarios)[..., 0], axis=0) - synthetic["SYNTH_SOUTH"].ex[:, -1, 0]
    assert step == pytest.approx([0.15, 0.15], abs=0.3)


def test_it_beats_lee_carter_on_real_years_before_the_first_world_war(hmd):
    pool = {code: hmd[code] for code in ("DNK", "FRATNP", "NLD", "NOR", "SWE")}

    def crps(name, code):
        model = get_model(name)
        years = {"origins": [1895, 1903], "first_year": 1870, "last_year": 1913, "paths": 100}
        errors = backtest(model, model.settings(), pool[code], pool, **years).errors
        return overall_scores(errors).filter(measure="e0")["crps"].mean()

    assert sum(crps("e0_ensemble", code) - crps("lee_carter", code) for code in pool) < 0
