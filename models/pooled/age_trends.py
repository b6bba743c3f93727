"""How fast the pool's rates have been falling at each age, and how far each population is off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import AGES, Array
from ..memory import Memory
from ..mortality import Mortality

# In years of time and of age; chosen on outcomes up to 1989.
HALF_LIFE = 4.0
BANDWIDTH = 3.0
# How far true improvements differ between ages, and true log rates between populations. What is
# measured with more Poisson noise than this is mostly discounted.
_USUAL_IMPROVEMENT_GAP, _USUAL_LEVEL_GAP = 0.006, 0.2


def _kernel() -> Array:
    """Weights by [age, age]. Infants are not mixed with other ages."""
    kernel = np.exp(-0.5 * ((AGES[:, None] - AGES) / BANDWIDTH) ** 2)
    kernel[0, 1:] = kernel[1:, 0] = 0
    return kernel / kernel.sum(1, keepdims=True)


@dataclass(frozen=True, eq=False)
class AgeTrends:
    """Smooth curves by [sex, age]."""

    pooled_improvement: Array
    """The pool's yearly fall in log rates."""
    gap: Array
    """The population's log rates, less the pool's."""


def _recent_line(data: Mortality, origin: int, shock_years: tuple[int, ...]) -> Array:
    """Discounted least squares: improvement, level at the origin, and the variance of each."""
    kernel = _kernel()
    exposure = np.nan_to_num(data.exposure)
    nearby = exposure @ (kernel / kernel.diagonal()[:, None]).T + 1
    rates = data.mx @ kernel.T + 0.25 / nearby * (AGES < 80)
    weight = 0.5 ** ((origin - data.years) / HALF_LIFE) * ~np.isin(data.years, shock_years)
    weight /= weight.sum()
    time = data.years - weight @ data.years
    fall = -weight * time / (weight @ time**2)
    level = weight - fall * (origin - weight @ data.years)
    effect = np.stack([fall, level])
    lines = np.concatenate([effect @ np.log(rates), effect**2 @ (1 / (rates * nearby))], axis=1)
    return np.moveaxis(lines, 1, 0)


_TRENDS: Memory[dict[str, AgeTrends]] = Memory(64)


def age_trends(
    members: Sequence[Mortality], shares: Mapping[str, float], shock_years: tuple[int, ...]
) -> dict[str, AgeTrends]:
    def measure() -> dict[str, AgeTrends]:
        origin = max(data.last_year for data in members)
        improvement, level, improvement_var, level_var = np.stack(
            [_recent_line(data, origin, shock_years) for data in members], axis=1
        )
        weight = np.array([shares[data.population] for data in members])[:, None, None]
        pooled = (weight * improvement).sum(0)
        # A pool with few deaths at some age follows its mean improvement over all ages there.
        overall = pooled[:, :90].mean(-1, keepdims=True) * np.interp(AGES, [70, 110], [1, 0])
        pooled_var = (weight**2 * improvement_var).sum(0)
        pooled = overall + (pooled - overall) / (1 + pooled_var / _USUAL_IMPROVEMENT_GAP**2)
        gap = (level - (weight * level).sum(0)) / (1 + level_var / _USUAL_LEVEL_GAP**2)
        return {data.population: AgeTrends(pooled, gap[row]) for row, data in enumerate(members)}

    return _TRENDS.recall(members, shock_years, measure)
