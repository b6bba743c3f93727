from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from farr.models.age_period_cohort import (
    apc,
    apci,
    cbd,
    lee_carter_poisson,
    m7,
    plat,
    renshaw_haberman,
)
from farr.models.age_period_cohort.cells import Cells
from farr.models.age_period_cohort.newton import Newton, estimate
from farr.models.age_period_cohort.refits import refit
from farr.models.poisson import deviance_terms
from farr.models.synthetic import Profile, synthetic_population

BRITISH, DANISH = ("GBR_NP", 1961, 1, 55, 89), ("DNK", 1965, 0, 0, 99)


def real_cells(hmd, which, clipped):
    code, first_year, *cut = which
    return Cells.cut(hmd[code].window(first_year, 2011), *cut, clipped)


def deviance(terms, cells):
    fitted = estimate(terms(cells), cells)
    assert fitted.converged
    return cells.deviance(fitted.log_mx)


@pytest.mark.parametrize(
    ("which", "model", "clipped", "stmomo"),
    [
        (BRITISH, lee_carter_poisson, 0, 12078.93),
        (BRITISH, apc, 3, 7113.052),
        (BRITISH, cbd, 0, 23082.63),
        (BRITISH, m7, 3, 2504.122),
        (DANISH, lee_carter_poisson, 0, 8003.987),
        (DANISH, apc, 3, 6415.055),
    ],
)
def test_deviance_is_that_of_stmomo(hmd, which, model, clipped, stmomo):
    assert deviance(model.terms, real_cells(hmd, which, clipped)) == pytest.approx(stmomo, rel=1e-5)


@pytest.mark.parametrize(("which", "stmomo"), [(BRITISH, 3017.219), (DANISH, 4227.576)])
def test_renshaw_haberman_is_no_worse_than_stmomo_on_the_ages_that_it_keeps(hmd, which, stmomo):
    cells = real_cells(hmd, which, 3)
    kept = ~(cells.used & (cells.deaths == 0)).any(axis=0)
    cells = replace(cells, deaths=cells.deaths * kept, exposure=cells.exposure * kept, shrink=False)
    assert stmomo - 1 < deviance(renshaw_haberman.terms, cells) <= stmomo


def test_renshaw_haberman_on_all_danish_cells_has_the_deviance_of_gnm(hmd):
    cells = real_cells(hmd, DANISH, 3)
    assert deviance(renshaw_haberman.terms, cells) == pytest.approx(4583.94, rel=1e-4)


@pytest.mark.parametrize("degree", [1, 2])
def test_renshaw_haberman_converges_for_both_sexes_of_every_population(hmd, degree):
    for data in hmd.values():
        for sex in (0, 1):
            cells = Cells.cut(data.window(1960), sex, 0, 99, 3)
            fitted = estimate(renshaw_haberman.terms(cells, "h1", degree), cells)
            assert fitted.converged and fitted.steps < 30, (data.population, sex)


@pytest.mark.filterwarnings("ignore")
def test_plat_has_the_deviance_of_a_general_glm(synthetic):
    cells = Cells.cut(synthetic["SYNTH_SOUTH"].window(2000, 2011), 0, 50, 69)
    year, age = np.indices(cells.deaths.shape).reshape(2, -1)
    by_year, below = np.eye(12)[year], (age.mean() - age)[:, None]
    columns = [np.eye(20)[age], by_year, by_year * below, by_year * below.clip(0)]
    design = np.hstack([*columns, np.eye(31)[year - age + 19]])
    left, singular, _ = np.linalg.svd(design, full_matrices=False)
    glm = sm.GLM(
        cells.deaths.ravel(),
        left[:, singular > 1e-8],
        sm.families.Poisson(),
        exposure=cells.exposure.ravel(),
    )
    assert deviance(plat.terms, cells) == pytest.approx(glm.fit().deviance, rel=1e-4)


def test_gaussian_lee_carter_is_the_singular_value_decomposition(synthetic):
    cells = Cells.cut(synthetic["SYNTH_SOUTH"], 1, 30, 89, errors="gaussian")
    level = cells.crude_log_mx.mean(axis=0)
    left, singular, right = np.linalg.svd(cells.crude_log_mx - level)
    fitted = estimate(lee_carter_poisson.terms(cells), cells).log_mx
    assert fitted == pytest.approx(level + singular[0] * np.outer(left[:, 0], right[0]), abs=1e-4)


def test_each_freed_loading_lowers_the_deviance(synthetic):
    cells = Cells.cut(synthetic["SYNTH_SOUTH"].window(1985, 2015), 0, 40, 89, 3)
    h0, h1, h2, m = (
        deviance(lambda c, v=variant: renshaw_haberman.terms(c, v), cells)
        for variant in ("h0", "h1", "h2", "m")
    )
    assert m < min(h1, h2) and max(h1, h2) < h0


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_cohort_index_holds_no_polynomial_of_the_degree_asked_for(synthetic, degree):
    cells = Cells.cut(synthetic["SYNTH_NORTH"].window(1980, 2010), 0, 40, 89, 3)
    index = estimate(renshaw_haberman.terms(cells, "h1", degree), cells).values["cohort_index"][
        3:-3
    ]
    coefficients = np.polyfit(np.linspace(-1, 1, len(index)), index, degree)
    assert np.abs(coefficients).max() < 1e-9 < index.std()


def test_apci_recovers_a_steady_improvement():
    years, ages = np.arange(1980, 2010), np.arange(50, 90)
    log_mx = -10 + 0.09 * ages - 0.02 * (years[:, None] - 1980)
    cells = Cells(years, ages, 1e5 * np.exp(log_mx), np.full(log_mx.shape, 1e5))
    values = estimate(apci.terms(cells, apci.ApciSettings()), cells).values
    assert values["age_trend"] == pytest.approx(-0.02, abs=1e-5)
    assert values["cohort_index"] == pytest.approx(0, abs=1e-4)


def test_a_cell_without_deaths_adds_twice_its_expected_deaths():
    assert deviance_terms(np.array([0.0, 4.0]), np.array([1.5, 4.0])).tolist() == [3.0, 0.0]


@settings(max_examples=12)
@given(
    st.sampled_from([lee_carter_poisson, apc, renshaw_haberman, cbd, m7, plat]),
    st.sampled_from([100, 2000, 400_000]),
    st.integers(10, 25),
    st.integers(0, 1000),
)
def test_a_fit_converges_and_expects_the_deaths_observed(model, births, years, seed):
    data = synthetic_population("ANY", Profile(births), 1990, 1989 + years, seed)
    cells = Cells.cut(data, 0, 30, 95, 3)
    fitted = estimate(model.terms(cells), cells)
    assert fitted.converged and np.isfinite(fitted.log_mx).all()
    expected = cells.exposure * np.exp(fitted.log_mx)
    assert expected.sum() == pytest.approx(cells.deaths.sum(), rel=0.005)


@pytest.mark.parametrize("code", ["SYNTH_NORTH", "SYNTH_ISLE"])
@pytest.mark.parametrize(
    "terms",
    [
        cbd.terms,
        lambda cells: apci.terms(cells, apci.ApciSettings()),
        lambda cells: renshaw_haberman.terms(cells, "h1", 2),
        lambda cells: renshaw_haberman.terms(cells, "h2"),
    ],
)
def test_quick_refits_are_those_of_newtons_method(synthetic, terms, code):
    cells = Cells.cut(synthetic[code].window(1990, 2019), 1, 50, 89, 3)
    newton = Newton(terms(cells), cells)
    best = newton.solve(cells)
    quick = refit(newton, cells, best, 3, np.random.default_rng(0))
    generator = np.random.default_rng(0)
    for found in quick:
        exact = newton.solve(cells.resampled(best.log_mx, generator), best)
        moved = np.abs(exact.log_mx - best.log_mx)[cells.used].max()
        assert np.abs(found.log_mx - exact.log_mx)[cells.used].max() < moved / 200
