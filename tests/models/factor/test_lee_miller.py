import numpy as np
import pytest

from farr.models.axes import BY_SEX_AND_YEAR
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy


@pytest.mark.parametrize("code", ["SYNTH_SOUTH", "SYNTH_ISLE"])
def test_fitted_rates_have_each_years_life_expectancy(synthetic, code):
    data = synthetic[code].window(last_year=2019)
    fitted = fit_model("lee_miller", data).fit.report.fitted_log_mx
    e0 = life_expectancy(np.exp(fitted), BY_SEX_AND_YEAR)[..., 0]
    assert e0 == pytest.approx(data.ex[..., 0], abs=1e-6)


def test_paths_start_from_the_observed_rates(synthetic):
    data = synthetic["SYNTH_SOUTH"].window(last_year=2019)
    start = fit_model("lee_miller", data).underlying_log_rates(1, 3, seed=0)[:, :, 0]
    assert start == pytest.approx(np.stack([data.log_mx[:, -1]] * 3), abs=1e-5)
