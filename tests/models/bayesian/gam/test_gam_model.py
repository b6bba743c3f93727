from dataclasses import replace

import numpy as np
import pytest

from farr.models.bayesian.gam.design import build_design
from farr.models.bayesian.gam.likelihood import build_cells, pivot_series
from farr.models.bayesian.gam.program import sample_gam, starting_values
from farr.models.bayesian.gam.settings import GamSettings
from farr.models.bayesian.gam.surface import build_terms, log_rates, period_covariance
from farr.models.draws import Draws
from farr.models.errors import FitError
from farr.models.forecasting.fitting import fit_model

pytestmark = pytest.mark.xdist_group("bayesian_gam")

SMALL = {"transition_ages": (80, 92), "knot_spacing": 8, "method": "laplace", "draws": 125}
TRANSITION, DISPERSION, ASYMPTOTE = 92, 1500.0, 1.1


@pytest.fixture(scope="module")
def world(synthetic):
    """Deaths drawn from the model itself, and the parameters that made them."""
    random = np.random.default_rng(1)
    base = synthetic["SYNTH_SOUTH"].window(1990, 2009)
    base = replace(base, deaths=base.deaths * 5, exposure=base.exposure * 5)
    cells = build_cells(base, (), 5)
    design = build_design(base.years, cells, TRANSITION, GamSettings(**SMALL))
    sites = starting_values(design, cells) | {
        "infant_improvement": np.array([-0.2, -0.25]),
        "cohort_steps": random.normal(0, 0.04, (2, design.cohort_steps.shape[1])),
        "period_sd": np.array([0.025, 0.006]),
        "period_tilt": np.array(0.1),
        "old": np.array([[0.4, 1.2, -0.05, 0.01, 0], [0.7, 1.1, -0.04, 0.01, 0]]),
    }
    sites["old"][:, 4] = np.log(ASYMPTOTE)
    sites["period_steps"] = random.normal(0, sites["period_sd"][:, None], (2, 18))
    log_mx = log_rates(build_terms(sites, design), design)
    chance = DISPERSION / (DISPERSION + np.exp(log_mx) * base.exposure)
    data = replace(base, deaths=random.negative_binomial(DISPERSION, chance).astype(float))
    return data, sites, log_mx


@pytest.fixture(scope="module")
def fitted(world):
    return fit_model("bayesian_gam", world[0], **SMALL).fit


def parameter(fit, name, sex=None):
    return next(p.values for p in fit.report.parameters if (p.name, p.sex) == (name, sex))


@pytest.mark.parametrize("method", ["nuts", "laplace"])
def test_known_parameters_are_recovered(world, method):
    data, truth, log_mx = world
    settings = GamSettings(**SMALL | {"method": method, "retries": 0})
    cells = build_cells(data, (), 5)
    design = build_design(data.years, cells, TRANSITION, settings)
    posterior = sample_gam(design, cells, pivot_series(cells), settings, (0,))
    known = truth | {"overdispersion": DISPERSION**-0.5, "cohort_sd": 0.04}
    for name in ("old", "overdispersion", "cohort_sd", "period_sd", "period_tilt", "cohort_steps"):
        scale = np.log if name.endswith(("_sd", "dispersion")) else np.asarray
        drawn = scale(posterior[name])
        assert (abs(drawn.mean(0) - scale(known[name])) < 3.5 * drawn.std(0)).all(), name
    assert posterior["overdispersion"].mean(0) == pytest.approx(DISPERSION**-0.5, rel=0.15)
    drawn = log_rates(build_terms({n: posterior[n] for n in posterior.by_chain}, design), design)
    low, high = np.percentile(drawn, [5, 95], axis=0)
    assert 0.8 < ((low < log_mx) & (log_mx < high))[cells.pivot > 0].mean() < 0.98


def test_stacking_favours_the_true_transition_age(fitted):
    assert parameter(fitted, "stacking_weight")[1] > 0.9
    assert (fitted.transition == TRANSITION).mean() == pytest.approx(
        parameter(fitted, "stacking_weight")[1], abs=0.001
    )
    assert fitted.report.method == "laplace (approximate)"


def test_paths_start_from_the_fit_and_share_their_shocks(world, fitted):
    log_mx = fitted.simulate(1, Draws(0, "X", 2000))
    assert log_mx[:, :, 0, :100].mean(0) == pytest.approx(world[2][:, -1, :100], abs=0.08)
    covariance = period_covariance(world[1])
    steps = np.diff(log_mx[:, :, :, 70], axis=-1)[..., 0]
    assert steps.std(0) == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.4)
    assert np.corrcoef(steps.T)[0, 1] > 0.7


def test_the_predictive_band_covers_the_models_own_deaths(fitted):
    series = fitted.report.replications
    inside = [(r.band[0] <= r.observed) & (r.observed <= r.band[2]) for r in series]
    assert len(series) == 8 and 0.9 < np.mean(inside) < 1
    # At 85 deaths are many, so the band is mostly overdispersion, which Poisson noise lacks.
    low, median, high = series[3].band
    assert ((high - low) / median).mean() > 0.9 * 2 * 1.96 * DISPERSION**-0.5


def test_a_longer_horizon_keeps_the_earlier_years(fitted):
    short, long = (fitted.simulate(horizon, Draws(0, "X", 30)) for horizon in (7, 60))
    assert short == pytest.approx(long[:, :, :8], abs=1e-5)


def test_improvement_ends_at_the_experts_prior(fitted):
    opinion = {"expert_rate": 0.04, "expert_rate_sd": 0.01, "expert_years": 20}
    advised = replace(fitted, settings=fitted.settings.model_copy(update=opinion))
    log_mx, own = (fit.simulate(120, Draws(0, "X", 400)) for fit in (advised, fitted))
    fall = (log_mx[:, 0, 20] - log_mx[:, 0, 120]) / 100
    assert fall[:, 5].mean() == pytest.approx(0.04, abs=0.002)
    assert fall[:, 5].std() == pytest.approx(0.01, rel=0.2)
    assert log_mx[:, :, 1] == pytest.approx(own[:, :, 1], abs=0.002)


def test_separate_sexes_have_their_own_weights_and_asymptotes(world):
    fit = fit_model("bayesian_gam", world[0], **SMALL, sexes="separate").fit
    female, male = (parameter(fit, "asymptote", sex) for sex in ("female", "male"))
    assert female != male and [female, male] == pytest.approx([ASYMPTOTE] * 2, rel=0.4)
    assert all(parameter(fit, "stacking_weight", sex)[1] > 0.8 for sex in ("female", "male"))
    log_mx = fit.simulate(1, Draws(0, "X", 500))
    assert np.corrcoef(np.diff(log_mx[:, :, :, 70], axis=-1)[..., 0].T)[0, 1] > 0.7


def test_too_few_old_deaths_are_refused_with_a_remedy(world):
    tiny = replace(world[0], deaths=world[0].deaths / 1e5, exposure=world[0].exposure / 1e5)
    with pytest.raises(FitError, match=r"needs 500 deaths of each sex from age 80 .* Widen"):
        fit_model("bayesian_gam", tiny)
