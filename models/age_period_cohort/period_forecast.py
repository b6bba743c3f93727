"""The period indices of both sexes walk together, with the covariance of their past steps."""

from dataclasses import dataclass, replace

import numpy as np

from ..axes import SEXES, Array
from ..contract import Parameter, Training
from ..draws import Draws
from ..time_series import RandomWalk, observed_steps
from .estimation import Estimates
from .step_noise import reverting_share, without_step_noise

_MOST_PERSISTENCE = 0.999


@dataclass(frozen=True, eq=False)
class PeriodForecast:
    """k(t) = persistence k(t - 1) + drift + e(t), for series in the order [sex, index]."""

    names: tuple[str, ...]
    shocks: RandomWalk
    """The sum of e(t) alone: it starts at zero and has no drift."""
    persistence: Array
    last: Array
    """By [replicate, series], as is `drift`."""
    drift: Array
    drift_uncertainty: bool

    @classmethod
    def fit(
        cls,
        estimates: Estimates,
        names: tuple[str, ...],
        data: Training,
        drift_uncertainty: bool,
        reverting: tuple[str, ...] = (),
    ) -> "PeriodForecast":
        """Indices named in `reverting` are AR(1) about zero, and the rest random walks."""
        years = data.target.years
        series = np.stack([estimates.best(name) for name in names], axis=1).reshape(-1, len(years))
        refits = np.stack([estimates.replicates(name) for name in names], axis=2)
        refits = refits.reshape(len(refits), -1, len(years))
        walks = np.tile([name not in reverting for name in names], len(SEXES))
        steps = observed_steps(years, data.filled_years)
        before, after = series[:, :-1][:, steps], series[:, 1:][:, steps]
        slope = (before * after).sum(-1) / np.maximum((before**2).sum(-1), 1e-300)
        persistence = np.where(walks, 1, np.clip(slope, 0, _MOST_PERSISTENCE))
        innovations = series - persistence[:, None] * np.roll(series, 1, axis=-1)
        walk = RandomWalk.fit(np.cumsum(innovations, axis=-1), years, data.filled_years)
        zero, covariance = (
            np.zeros(len(series)),
            without_step_noise(walk.covariance, estimates, names),
        )
        shocks = replace(walk, last=zero, drift=zero, covariance=covariance)
        drift = walks * np.diff(refits, axis=-1).mean(-1)
        last = refits[..., -1]
        if reverting and data.jump_off != "fitted":
            # The paths are moved onto the jump-off rates, so undoing the last year's noise as well
            # would put a step between that year and the next.
            last = last * np.where(walks, 1, reverting_share(series, persistence, estimates, names))
        return cls(names, shocks, persistence, last, drift, drift_uncertainty)

    def simulate(self, horizon: int, draws: Draws, replicate: Array) -> Array:
        """Values by [path, sex, year, index], starting with the origin's."""
        walk = self.shocks.simulate(horizon, draws, drift_uncertainty=self.drift_uncertainty)
        steps = np.diff(walk, axis=-1)
        if (reverts := self.persistence < 1).any():  # these have no drift to be unsure of
            plain = self.shocks.simulate(horizon, draws, drift_uncertainty=False)
            steps[:, reverts] = np.diff(plain[:, reverts], axis=-1)
        steps += self.drift[replicate, :, None]
        walk[..., 0] = self.last[replicate]
        for step in range(horizon):
            walk[..., step + 1] = self.persistence * walk[..., step] + steps[..., step]
        return walk.reshape(draws.paths, len(SEXES), len(self.names), -1).swapaxes(-1, -2)

    def parameters(self) -> tuple[Parameter, ...]:
        columns = {
            "drift": self.drift.mean(axis=0),
            "volatility": np.sqrt(np.diag(self.shocks.covariance)),
            "persistence": self.persistence,
        }
        series = [(sex, name) for sex in SEXES for name in self.names]
        return tuple(
            Parameter(f"{name}_{column}", values[row], sex)
            for row, (sex, name) in enumerate(series)
            for column, values in columns.items()
        )
