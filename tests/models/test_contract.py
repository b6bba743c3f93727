"""Every registered model keeps the one contract."""

import re
from functools import cache

import numpy as np
import pytest
from manual_pages import DOCS

from farr.models.axes import BY_SEX, BY_SEX_AND_YEAR
from farr.models.errors import FitError
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.registry import MODEL_NAMES, get_model
from farr.models.synthetic import demo_populations
from farr.warehouse.store.fit_file import load_fit, save_fit

TARGET, FIRST_YEAR, ORIGIN = "SYNTH_NORTH", 1975, 2009
POPULATIONS = demo_populations()

pytestmark = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in MODEL_NAMES]
)


def fit(name, populations, first_year=FIRST_YEAR, last_year=ORIGIN):
    settings = {**get_model(name).backtest_settings, "jump_off": "observed"}
    return fit_model(
        name,
        populations[TARGET],
        populations,
        first_year=first_year,
        last_year=last_year,
        **settings,
    )


@cache
def fitted(name):
    return fit(name, POPULATIONS)


@cache
def scenarios(name):
    return fitted(name).simulate(horizon=30, paths=120, seed=1)


def e0(name):
    return life_expectancy(scenarios(name).mx, BY_SEX_AND_YEAR)[..., 0]


def test_paths_are_positive_rates_for_both_sexes_and_all_ages(name):
    assert fitted(name).failures == ()
    assert scenarios(name).mx.shape == (120, 2, 30, 111)
    assert scenarios(name).years.tolist() == list(range(2010, 2040))
    assert np.isfinite(scenarios(name).mx).all() and (scenarios(name).mx > 0).all()


def test_an_observed_jump_off_leaves_no_step(name):
    last = life_expectancy(POPULATIONS[TARGET].window(last_year=ORIGIN).mx[:, -1], BY_SEX)[:, 0]
    assert np.median(e0(name)[:, :, 0], axis=0) - last == pytest.approx([0.2, 0.2], abs=0.35)


def test_uncertainty_grows_with_the_horizon(name):
    spread = e0(name).std(axis=0)
    assert (spread[:, -1] > spread[:, 0]).all() and (spread[:, 0] > 0).all()


def test_the_seed_alone_decides_the_paths(name):
    assert np.array_equal(fitted(name).simulate(30, 120, seed=1).mx, scenarios(name).mx)
    assert not np.array_equal(fitted(name).simulate(30, 120, seed=2).mx, scenarios(name).mx)


def test_data_after_the_origin_change_nothing(name):
    changed = {}
    for code, data in reversed(POPULATIONS.items()):
        factor = np.where(data.years > ORIGIN, 3.0, 1.0)[:, None]
        changed[code] = Mortality(code, data.years, data.deaths * factor, data.exposure / factor)
    assert np.array_equal(fit(name, changed).simulate(30, 120, seed=1).mx, scenarios(name).mx)


def test_a_stored_fit_gives_the_same_paths(name, tmp_path):
    save_fit(fitted(name), tmp_path / "fit.npz")
    again = load_fit(tmp_path / "fit.npz").simulate(30, 120, seed=1)
    assert np.array_equal(again.mx, scenarios(name).mx)


def test_one_path_of_one_year_can_be_simulated(name):
    assert fitted(name).simulate(1, 1, with_tail=False).mx.shape == (1, 2, 1, 111)


def test_too_few_years_are_refused(name):
    with pytest.raises(FitError, match=f"{name} needs at least .* holds 3"):
        fit(name, POPULATIONS, first_year=2007)


def test_settings_and_parameters_are_described(name):
    model = get_model(name)
    assert model.name == name and model.summary
    assert all(field.description for field in model.settings.model_fields.values())
    parameters = fitted(name).fit.report.parameters
    assert parameters
    assert all(np.size(p.values) == (len(p.index) if p.axis else 1) for p in parameters)
    pages = "".join(
        (DOCS / "models" / page).read_text() for page in ("parameters.md", "ensemble.md")
    )
    listed = re.findall(r"`(\w+)`", pages)
    pattern = "|".join(re.sub("INDEX|TERM|N$", r"\\w+", word) for word in listed)
    assert {p.name for p in parameters if not re.fullmatch(pattern, p.name)} == set()
