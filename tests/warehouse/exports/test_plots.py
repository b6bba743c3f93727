import io

import numpy as np
import pytest
from PIL import Image
from statsmodels.tsa.stattools import acf

from farr.models.bayesian.sampling.predictive import replication
from farr.models.forecasting.fitting import fit_model
from farr.warehouse.exports import plots


@pytest.fixture(scope="module")
def inputs(synthetic):
    observed = synthetic["SYNTH_ISLE"]
    forecaster = fit_model("lee_carter", observed)
    scenarios = forecaster.simulate(horizon=30, paths=40)
    chains = np.random.default_rng(0).normal(size=(4, 1000))
    return {
        "fan_chart": (observed, scenarios),
        "lexis_plot": (observed, scenarios),
        "predictive_plot": ([replication("$odd{", np.arange(1000), chains[0], chains)] * 5,),
        "trace_plot": ({r"$\odd{name$": chains, "stuck": np.ones((2, 5))},),
    }


def picture(content):
    return Image.open(io.BytesIO(content), formats=["PNG"]).convert("RGB")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["fan_chart", "lexis_plot", "predictive_plot", "trace_plot"])
def test_a_plot_is_a_small_png_that_labels_synthetic_data(inputs, name):
    real, labelled = (getattr(plots, name)(*inputs[name], synthetic=s) for s in (False, True))
    assert len(labelled) < 50_000
    width, height = picture(real).size
    corner = (width * 2 // 3, height - 16, width, height)
    assert picture(real).crop(corner).convert("L").getextrema()[0] > 240
    assert picture(labelled).crop(corner).convert("L").getextrema()[0] < 140


@pytest.mark.parametrize("plot", [plots.fan_chart, plots.lexis_plot])
def test_a_forecast_of_one_year_and_one_path_is_drawn_beside_later_data(synthetic, plot):
    observed = synthetic["SYNTH_ISLE"]
    scenarios = fit_model("lee_carter", observed, last_year=2000).simulate(horizon=1, paths=1)
    assert len(picture(plot(observed, scenarios, synthetic=False)).getcolors()) > 20


def test_autocorrelation_is_that_of_statsmodels():
    chain = np.random.default_rng(1).normal(size=300).cumsum()
    assert plots.autocorrelation(chain, 20) == pytest.approx(acf(chain, nlags=20))
