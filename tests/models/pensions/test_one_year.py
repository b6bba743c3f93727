import numpy as np

from farr.models.forecasting.fitting import fit_model
from farr.models.pensions.one_year import refit_with


def test_every_population_moves_on_by_its_own_next_year_along_the_same_path(synthetic):
    pool = {code: data.window(1995, 2015) for code, data in synthetic.items()}
    target = pool["SYNTH_SOUTH"].window(last_year=2013)
    pool["SYNTH_NORTH"] = pool["SYNTH_NORTH"].window(last_year=2013)
    rates = fit_model("ensemble", target, pool).simulate(1, 40, with_tail=False).mx[:, :, 0]
    moved = list(refit_with("ensemble", pool).a_year_on(target, 40, np.arange(40)))
    last_years = {code: data.last_year for code, data in moved[0].others.items()}
    assert last_years == {"SYNTH_NORTH": 2014, "SYNTH_EAST": 2016, "SYNTH_ISLE": 2016}
    others = [refit.others["SYNTH_NORTH"].deaths[:, -1, 70:95].sum() for refit in moved]
    assert np.corrcoef(others, rates[..., 70:95].sum((1, 2)))[0, 1] > 0.4


def test_a_model_that_reads_no_later_years_has_its_references_moved_from_the_origin(synthetic):
    target = synthetic["SYNTH_SOUTH"].window(last_year=2019)
    refit = refit_with("li_lee", synthetic, reference=["SYNTH_EAST", "SYNTH_SOUTH"])
    (moved,) = refit.a_year_on(target, 2, np.array([1]))
    assert {code: data.last_year for code, data in moved.others.items()} == {"SYNTH_EAST": 2020}
    assert moved.settings["shock_years"] == []
