from dataclasses import replace

import numpy as np
import pytest

from farr.models.forecasting.fitting import fit_model
from farr.models.pensions.measures import measure_of
from farr.models.pensions.path_values import path_values


@pytest.fixture(scope="module")
def scenarios(synthetic):
    return fit_model("lee_carter", synthetic["SYNTH_ISLE"]).simulate(horizon=12, paths=7)


@pytest.mark.parametrize("measure", ["qx", "ex", "annuity"])
@pytest.mark.parametrize("basis", ["period", "cohort"])
@pytest.mark.parametrize("sex", [0, 1])
def test_age_by_age_gives_the_values_of_whole_life_tables(scenarios, measure, basis, sex):
    whole = measure_of(scenarios.rates(sex, basis), sex, measure, basis, 0.03)[:, :12]
    assert path_values(scenarios, sex, measure, basis, 0.03) == pytest.approx(whole, rel=2e-6)
    some = path_values(scenarios, sex, measure, basis, 0.03, years=3, ages=[65, 0, 110, 65])
    assert some == pytest.approx(whole[:, :3, [65, 0, 110, 65]], rel=2e-6)


def test_the_order_in_memory_changes_nothing(scenarios):
    by_path = replace(scenarios, mx=np.ascontiguousarray(scenarios.mx))
    ours, theirs = (path_values(s, 0, "ex", "cohort") for s in (scenarios, by_path))
    assert ours == pytest.approx(theirs, rel=1e-6)
