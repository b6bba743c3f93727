"""Split the expected yearly fall in log rates by the states that cause it."""

from dataclasses import dataclass

import numpy as np

from ..axes import Array
from .age_groups import by_age
from .estimation import Estimate
from .process import COHORT, COHORT_BASIS, LEVEL, STATES
from .projection import CONVERGED_YEARS, Projection, estimated_share
from .shock_sizes import PERSISTENCE


@dataclass(frozen=True, eq=False)
class Pace:
    """By [year after the origin, group]. The last year holds for all later ones."""

    common: Array
    """Beyond the long-term rate."""
    own: Array
    cohort: Array
    shock: Array
    """Less the fading of the origin's passing excess, which `Forecaster` adds."""
    estimated_share: Array
    """By year, the weight on the estimated improvements, against the long-term rate."""

    def by_age(self, projection: Projection, horizon: int) -> dict[str, Array]:
        """By [sex, year, age]."""
        steps = np.arange(horizon).clip(max=len(self.estimated_share) - 1)
        common, own, cohort, shock = (
            by_age(part[steps], projection.to_ages).swapaxes(0, 1)
            for part in (self.common, self.own, self.cohort, self.shock)
        )
        share = np.broadcast_to(self.estimated_share[steps, None], common.shape)
        return {
            "pool_trend": common + share * projection.long_term,
            "own_trend": own,
            "cohort": cohort,
            "shock": shock,
            "long_term": (1 - share) * projection.long_term,
        }


def _falls(found: Estimate, part: int, shares: Array) -> tuple[Array, Array, Array]:
    """Of one part: the fall in its level less that by cohort, that by cohort, and in its excess.

    The years that only the other populations have are smoothed, and later ones are expected.
    """
    states = list(found.states[found.origin_step :, found.blocks[part]])
    while len(states) <= len(shares):
        states.append(found.parts[part].transition @ states[-1])
    path = np.array(states)
    falls = -np.diff(path, axis=0) * shares[:, None]
    cohort = path[:-1, COHORT] @ COHORT_BASIS.T * shares[:, None]
    excess = falls[:, STATES:] @ found.parts[part].design[:, STATES:].T
    return falls[:, LEVEL] - cohort, cohort, excess


def explain(found: Estimate) -> Pace:
    origin, known = found.origin_step, len(found.states) - 1 - found.origin_step
    ahead = np.arange(1, CONVERGED_YEARS + 1)
    shares = np.r_[np.ones(known), estimated_share(ahead)]
    (common, own), cohort, excess = zip(*(_falls(found, p, shares) for p in (0, 1)), strict=True)
    lasting = np.pad(-np.diff(found.lasting[origin:], axis=0), ((0, len(ahead)), (0, 0)))
    still = found.constants.own.trend_persistence ** (ahead - 1)
    rebound = np.vstack([found.rebound[origin:-1], np.outer(still, found.rebound[-1])])
    rebound *= shares[:, None]
    fading = np.outer(-np.diff(PERSISTENCE ** np.arange(len(shares) + 1)), found.passing[origin])
    shock = sum(excess) + lasting + rebound - fading
    return Pace(common - lasting, own - rebound, cohort[0] + cohort[1], shock, shares)
