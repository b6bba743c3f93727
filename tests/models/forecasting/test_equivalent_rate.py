import numpy as np
import pytest

from farr.models.axes import AGES
from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.equivalent_rate import equivalent_long_term_rates
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.long_term import long_term_improvement
from farr.models.forecasting.scenarios import Scenarios


@pytest.mark.parametrize("horizon", [12, 100])
def test_a_level_rate_is_its_own_equivalent_whatever_shock_is_fading(horizon):
    steps, fall = np.arange(1, horizon + 1)[:, None], long_term_improvement(0.0125)
    mx = np.exp(-10 + 0.09 * AGES - fall * steps + 0.08 * 0.5**steps)
    paths = Scenarios("", "", 2024 + steps[:, 0], np.tile(mx, (1, 2, 1, 1)), np.tile(fall, (2, 1)))
    rate = pytest.approx(0.0125, abs=2e-4)
    assert equivalent_long_term_rates(paths) == {"female": rate, "male": rate}


@pytest.mark.parametrize("rate", [0.0, 0.025])
def test_an_assumed_long_term_rate_is_found_again(synthetic, rate):
    fit = fit_model("lee_carter", synthetic["SYNTH_SOUTH"], last_year=2019)
    paths = fit.simulate(70, 200, assumptions=Assumptions(long_term_rate=rate))
    assert equivalent_long_term_rates(paths)["male"] == pytest.approx(rate, abs=5e-4)
