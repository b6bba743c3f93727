import numpy as np
import pytest

from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality


def worse_pandemic(data):
    factor = np.where(np.isin(data.years, (2020, 2021, 2022)), 1.4, 1.0)[:, None]
    return Mortality(data.population, data.years, data.deaths * factor, data.exposure)


def log_rates(data, last_year, assumptions=None, **settings):
    fit = fit_model("lee_carter", data, last_year=last_year, shock_rule="excluded", **settings)
    return np.log(fit.simulate(2060 - last_year, 50, 0, assumptions).mx)


@pytest.mark.parametrize("origin", [2021, 2022, 2023])
def test_shock_years_do_not_set_the_trend(synthetic, origin):
    data = synthetic["SYNTH_SOUTH"]
    mild, severe = (log_rates(d, origin)[:, :, -1] for d in (data, worse_pandemic(data)))
    # A smoothed jump-off in 2023 takes its age pattern, but not its level, from five years.
    np.testing.assert_allclose(
        severe[..., :95], mild[..., :95], atol=0.02 if origin > 2022 else 1e-4
    )


def test_without_shock_years_a_pandemic_moves_the_whole_future(synthetic):
    data = synthetic["SYNTH_SOUTH"]
    mild, severe = (log_rates(d, 2021, shock_years=()) for d in (data, worse_pandemic(data)))
    assert (severe - mild)[:, :, -1, 70].mean() > np.log(1.4)


@pytest.mark.parametrize("half_life", [0.5, 1, 3])
def test_excess_at_the_jump_off_halves_with_each_half_life(synthetic, half_life):
    data, assumptions = synthetic["SYNTH_SOUTH"], Assumptions(shock_half_life=half_life)
    mild, severe = (
        log_rates(d, 2021, assumptions, jump_off="observed") for d in (data, worse_pandemic(data))
    )
    expected = np.log(1.4) * 0.5 ** (np.arange(1, 40) / half_life)
    assert np.abs((severe - mild)[..., 70] - expected).max() < 1e-4


def test_an_origin_in_a_shock_year_ends_where_the_last_calm_one_does(synthetic):
    calm, shocked = (log_rates(synthetic["SYNTH_NORTH"], year)[:, :, -1] for year in (2019, 2021))
    np.testing.assert_allclose(shocked, calm, atol=1e-4)
