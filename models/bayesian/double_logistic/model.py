"""The UN's model of life expectancy at birth, turned into yearly rates.

Female e0 gains along a double logistic (`hierarchy`), male e0 follows through the sex gap
(`sex_gap`), and each path's rates are those that give its e0 (Li, Lee and Gerland 2013). Both
parts are fitted to five-year periods; a year takes a fifth of a period's mean and variance.

Raftery, A. E., Chunn, J. L., Gerland, P. and Ševčíková, H. (2013). Bayesian probabilistic
    projections of life expectancy for all countries. Demography 50(3), 777-801.

>>> result = farr.forecast(data, "SYNTH_NORTH", "double_logistic", method="laplace")
"""

from dataclasses import dataclass

import numpy as np

from ...axes import AGES, BY_SEX, FEMALE, MALE, Array
from ...contract import FitReport, Model, Parameter, Replication, Training
from ...draws import Draws
from ...life_tables.from_expectancy import decline_pattern, rate_family
from ...life_tables.period import life_expectancy
from ...memory import Memory
from ..sampling import Posterior
from ..sampling.predictive import replication
from .hierarchy import CURVE_NAMES, error_size, expected_gain, sample_gains
from .periods import PERIOD_YEARS, Steps, period_steps
from .settings import DoubleLogisticSettings
from .sex_gap import COEFFICIENT_NAMES, SexGap, fit_sex_gap, head_starts

_POSTERIORS: Memory[Posterior] = Memory(4)


@dataclass(frozen=True, eq=False)
class DoubleLogisticFit:
    origin: int
    jump_off_mx: Array
    patterns: Array
    """Age patterns of decline, by [sex, age]."""
    curves: Array
    """The target's posterior draws by [draw, parameter]."""
    omega: Array
    gap: SexGap
    head_start: float
    report: FitReport

    def expectancies(self, horizon: int, draws: Draws) -> Array:
        """e0 by [path, sex, year], from the origin on."""
        start = life_expectancy(self.jump_off_mx, BY_SEX)[:, 0]
        # A path takes the same posterior draw, and so the same world, in every population.
        rows = draws.shared("posterior").integers(len(self.omega), size=draws.paths)
        curve, omega = self.curves[rows], self.omega[rows]
        normals = draws.yearly("gain", self.origin, horizon)[:, 0]
        female = np.full((draws.paths, horizon + 1), start[FEMALE])
        for step in range(horizon):
            e0 = female[:, step]
            error = omega * error_size(e0) * normals[:, step] / np.sqrt(PERIOD_YEARS)
            female[:, step + 1] = e0 + expected_gain(e0, curve) / PERIOD_YEARS + error
        first_gap = float(start[FEMALE] - start[MALE])
        gap = self.gap.simulate(first_gap, self.head_start, female, self.origin, draws)
        return np.stack([female, female - gap], axis=1)

    def simulate(self, horizon: int, draws: Draws) -> Array:
        e0 = self.expectancies(horizon, draws)
        log_mx = np.empty((*e0.shape, len(AGES)), dtype=np.float32)
        for sex in (FEMALE, MALE):
            family = rate_family(self.jump_off_mx[sex], self.patterns[sex], sex)
            log_mx[:, sex] = family.log_rates(e0[:, sex])
        return log_mx


def _pool_posterior(data: Training, steps: Steps, settings: DoubleLogisticSettings) -> Posterior:
    """Targets with the same pool share one posterior, which does not depend on the target."""
    pool = [data.everyone[code] for code in steps.populations]
    return _POSTERIORS.recall(
        pool, (settings, data.seed), lambda: sample_gains(steps, settings, data.seed)
    )


def _replicated_gains(posterior: Posterior, steps: Steps, place: int) -> Replication:
    own = steps.population == place
    before, after = steps.before[FEMALE, own], steps.after[FEMALE, own]
    drawn = np.random.default_rng(0).normal(
        expected_gain(before, posterior["curves"][:, place, None]),
        posterior["omega"][:, None] * error_size(before),
    )
    name = "Gain in female e0 (years) over the five-year period before, by first year"
    return replication(name, steps.year[own] + PERIOD_YEARS, after - before, drawn)


def _report(posterior: Posterior, steps: Steps, place: int, gap: SexGap) -> FitReport:
    curves = {
        "curve": posterior["curves"][:, place],
        "world_curve": posterior["world"],
        "spread_between_populations": np.sqrt(posterior["variance"]),
    }
    parameters = (
        *(Parameter(name, v.mean(0), "female", "label", CURVE_NAMES) for name, v in curves.items()),
        Parameter("omega", posterior["omega"].mean(), "female"),
        Parameter("gap_coefficients", gap.coefficients, None, "label", COEFFICIENT_NAMES),
        Parameter("gap_scale", np.array(gap.scale)),
        Parameter("gap_degrees_of_freedom", np.array(gap.freedom)),
        Parameter("gap_walk_spread", np.array(gap.walk_spread)),
        Parameter("populations", np.array(len(steps.populations))),
    )
    own = posterior.by_chain["curves"][:, :, place].astype(np.float32)
    world = posterior.by_chain["world"].astype(np.float32)
    traces = posterior.traces("omega")
    for name in ("k", "z"):
        column = CURVE_NAMES.index(name)
        traces |= {name: own[..., column], f"world_{name}": world[..., column]}
    gains = _replicated_gains(posterior, steps, place)
    return FitReport(parameters, posterior.diagnostics, None, traces, posterior.method, (gains,))


def fit(data: Training, settings: DoubleLogisticSettings) -> DoubleLogisticFit:
    steps = period_steps(data.everyone)
    place = steps.populations.index(data.target.population)
    posterior = _pool_posterior(data, steps, settings)
    gap = fit_sex_gap(steps, settings.gap_fitted_up_to)
    return DoubleLogisticFit(
        origin=data.origin,
        jump_off_mx=data.jump_off_mx,
        patterns=np.stack([decline_pattern(log_mx) for log_mx in data.target.log_mx]),
        curves=posterior["curves"][:, place].copy(),
        omega=posterior["omega"],
        gap=gap,
        head_start=float(head_starts(steps)[place]),
        report=_report(posterior, steps, place, gap),
    )


MODEL = Model(
    "double_logistic",
    "The UN's hierarchical gains in e0, with its sex gap (Raftery et al. 2013)",
    DoubleLogisticSettings,
    fit,
    min_years=2 * PERIOD_YEARS,
    borrows=lambda _: True,
    backtest_settings={"method": "laplace", "draws": 250},
)
