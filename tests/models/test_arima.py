import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from farr.models.arima import choose_arima, differences_needed, fit_arima

NOISE = np.random.default_rng(0).normal(size=121)
STEPS = 0.1 * (0.3 + NOISE[1:] + 0.6 * NOISE[:-1])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("series", "order", "trend"),
    [
        (STEPS, (2, 0, 0), "c"),
        (STEPS, (1, 0, 0), "c"),
        (STEPS.cumsum(), (1, 1, 0), "t"),
        (STEPS.cumsum(), (1, 1, 1), "t"),
        (STEPS.cumsum(), (0, 1, 0), "t"),
    ],
)
def test_paths_have_the_mean_and_spread_of_the_statsmodels_forecast(series, order, trend):
    theirs = ARIMA(series, order=order, trend=trend).fit()
    ours, forecast = fit_arima(series, order), theirs.get_forecast(10)
    assert ours.aic == pytest.approx(theirs.aic, abs=0.01)
    assert ours.simulate(np.zeros(10)) == pytest.approx(
        [series[-1], *forecast.predicted_mean], abs=1e-3
    )
    paths = ours.simulate(np.random.default_rng(1).normal(size=(20_000, 10)))
    assert paths[:, 1:].std(axis=0) == pytest.approx(forecast.se_mean, rel=0.03)


def test_aic_finds_the_order_that_made_the_series():
    assert choose_arima(STEPS.cumsum(), max_p=1, max_q=1).order == (0, 1, 1)


def test_only_a_trending_series_is_differenced():
    assert (differences_needed(NOISE), differences_needed(STEPS.cumsum())) == (0, 1)


def test_a_straight_line_is_carried_on_without_noise():
    line = fit_arima(np.arange(8.0), (1, 1, 0))
    assert line.simulate(np.ones(3), np.array(1.0)) == pytest.approx([7, 8, 9, 10])
