"""Generated populations for the demo and the tests. No figure here describes a real country."""

from dataclasses import dataclass

import numpy as np

from .axes import AGES, Array
from .draws import Draws
from .mortality import Mortality


@dataclass(frozen=True)
class Profile:
    births: float
    """Births of each sex in a year."""
    lag: float = 0.0
    """Years behind the common trend at the start. A third of it is made up in fifty years."""


DEMO_PROFILES = {
    "SYNTH_NORTH": Profile(births=55_000),
    "SYNTH_SOUTH": Profile(births=320_000, lag=8),
    "SYNTH_EAST": Profile(births=120_000, lag=16),
    "SYNTH_ISLE": Profile(births=2_400, lag=-2),
}
_BASE_YEAR, _LAST_POSSIBLE_YEAR = 1960, 2060
_PANDEMIC_EXCESS = {2020: 0.09, 2021: 0.07, 2022: 0.04}
_IMPROVEMENT = (
    np.interp(AGES, [0, 10, 25, 45, 70, 85, 100, 110], [38, 33, 16, 17, 20, 14, 3, 1]) / 1e3
)


def _base_rates() -> Array:
    """Infant, accident and ageing terms after Heligman and Pollard (1980), by [sex, age]."""
    age = AGES + 0.5
    childhood = np.where(AGES == 0, 0.019, 0.0022 / age)
    hump = np.array([[0.0002], [0.0009]]) * np.exp(-((np.log(age / 21) / 0.3) ** 2))
    ageing = np.array([[1.5e-5], [5.0e-5]]) * np.exp(np.array([[0.108], [0.097]]) * age)
    return np.array([[0.9], [1.15]]) * childhood + hump + ageing / (1 + ageing / 1.1)


def _true_rates(years: Array, profile: Profile, draws: Draws) -> Array:
    span = _LAST_POSSIBLE_YEAR - _BASE_YEAR
    time = years - _BASE_YEAR
    step = np.clip(time, 0, span - 1)
    common = np.cumsum(draws.shared("trend").normal(0, 0.6, span))
    own = np.cumsum(
        draws.own("trend").normal(0, 0.35, span) + draws.own("sex").normal(0, 0.2, (2, span)), -1
    )
    progress = time - profile.lag * (2 / 3) ** (time / 50) + common[step] + own[:, step]
    winters = draws.own("winters").normal(0, 0.012, span)[step]
    pandemic = np.array([_PANDEMIC_EXCESS.get(int(year), 0.0) for year in years])
    shocks = (winters + pandemic)[:, None] * np.clip(AGES / 70, 0, 1)
    return _base_rates()[:, None] * np.exp(shocks - progress[..., None] * _IMPROVEMENT)


def synthetic_population(
    code: str, profile: Profile, first_year: int = 1960, last_year: int = 2023, seed: int = 0
) -> Mortality:
    """Cohorts age through random deaths, so exposures and deaths agree as real ones do."""
    draws = Draws(seed, code, 1)
    years = np.arange(first_year, last_year + 1)
    mx = _true_rates(years, profile, draws)
    chance = draws.own("deaths")

    def births(year: Array | int) -> Array:
        return profile.births * (1 + 0.1 * np.sin(year / 6)) * np.array([[1.0], [1.05]])

    survival = np.exp(-(np.cumsum(mx[:, 0], axis=-1) - mx[:, 0]))
    alive = np.rint(births(first_year - AGES) * survival).astype(np.int64)
    deaths, exposure = np.empty_like(mx), np.empty_like(mx)
    for row, year in enumerate(range(first_year, last_year + 1)):
        died = chance.binomial(alive, mx[:, row] / (1 + mx[:, row] / 2))
        deaths[:, row], exposure[:, row] = died, alive - died / 2
        left = alive - died
        alive = np.concatenate([np.rint(births(year + 1)).astype(np.int64), left[:, :-1]], axis=1)
        alive[:, -1] += left[:, -1]
    return Mortality(code, years, deaths, exposure)


def demo_populations(
    first_year: int = 1960, last_year: int = 2023, seed: int = 0
) -> dict[str, Mortality]:
    """The generated populations of `farr demo`, by code. They are no real country's."""
    return {
        code: synthetic_population(code, profile, first_year, last_year, seed)
        for code, profile in DEMO_PROFILES.items()
    }
