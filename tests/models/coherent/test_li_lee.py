import numpy as np
import pytest

from farr.models.coherent.reversion import Reversion, persistence
from farr.models.draws import Draws
from farr.models.errors import FitError
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality


def test_two_populations_stay_together_on_every_path(pool):
    first, second = (
        fit_model("li_lee", pool[code], pool).underlying_log_rates(300, 100, seed=3)[:, 0, :, 70]
        for code in "AB"
    )
    ratio = first - second
    assert ratio[:, 300].std() < 1.5 * ratio[:, 150].std()
    assert ratio[:, 300].std() < 0.1 * first[:, 300].std()


def test_populations_that_end_in_different_years_share_the_common_shocks(pool):
    first, second = (
        fit_model("li_lee", pool[code], pool, last_year=end).simulate(2060 - end, 200).mx
        for code, end in (("A", 2019), ("B", 2016))
    )
    assert np.corrcoef(np.log([first[:, 0, -1, 70], second[:, 0, -1, 70]]))[0, 1] > 0.8


def test_a_group_of_the_target_alone_has_lee_carters_trend(pool):
    li_lee = fit_model("li_lee", pool["B"], reference=["B"]).fit
    lee_carter = fit_model("lee_carter", pool["B"], match_deaths=False).fit
    assert li_lee.common.loading == pytest.approx(lee_carter.factor.loading)
    assert li_lee.walk.drift == pytest.approx(lee_carter.walk.drift)


def test_a_widening_deviation_is_kept_stationary():
    assert persistence(1.1 ** np.arange(30)) == 0.98
    assert persistence(0.6 ** np.arange(30)) == pytest.approx(0.6)


def test_the_own_index_settles_at_the_variance_of_an_ar1():
    process = Reversion(2000, np.array([5.0, -5.0]), np.array([0.8, 0.5]), np.eye(2))
    last = process.simulate(60, Draws(0, "A", 5000))[..., -1]
    assert last.mean(axis=0) == pytest.approx([0, 0], abs=0.08)
    assert last.var(axis=0) == pytest.approx([1 / 0.36, 1 / 0.75], rel=0.07)


def with_a_stalled_member(pool):
    stalled = pool["B"].deaths * np.exp(0.04 * np.arange(60))[:, None] / 11
    return pool | {"Z": Mortality("Z", pool["B"].years, stalled, pool["B"].exposure)}


def test_auto_drops_a_member_with_another_trend_and_keeps_the_target(pool):
    chosen = fit_model("li_lee", pool["A"], with_a_stalled_member(pool), reference="auto").fit
    assert "A" in chosen.reference and "Z" not in chosen.reference


def test_auto_sees_nothing_after_the_origin(pool):
    changed = {}
    for step, (code, data) in enumerate(pool.items()):
        factor = np.where(data.years > 2004, 0.3 + step, 1.0)[:, None]
        changed[code] = Mortality(code, data.years, data.deaths * factor, data.exposure)
    first, second = (
        fit_model("li_lee", world["C"], world, reference="auto", last_year=2004).simulate(5, 4).mx
        for world in (pool, changed)
    )
    assert np.array_equal(first, second)


def test_auto_with_no_other_population_uses_the_target(pool):
    assert fit_model("li_lee", pool["A"], reference="auto").fit.reference == ("A",)


def test_auto_passes_over_members_that_the_earlier_trials_lack(pool):
    late = pool | {"E": pool["E"].window(1989)}
    assert "E" not in fit_model("li_lee", pool["A"], late, reference="auto").fit.reference


def test_auto_refuses_a_window_too_short_for_a_trial(pool):
    with pytest.raises(FitError, match="needs at least 15 years, but the window holds 12"):
        fit_model("li_lee", pool["A"], pool, reference="auto", first_year=2008)
