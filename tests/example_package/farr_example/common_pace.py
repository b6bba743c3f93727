"""Every rate falls at the pace of the mean log rate from age 40, a random walk with drift."""

from dataclasses import dataclass

from farr.models.axes import Array
from farr.models.contract import FitReport, Model, ModelSettings
from farr.models.time_series import RandomWalk

FIRST_AGE = 40


@dataclass(frozen=True, eq=False)
class CommonPace:
    shape: Array
    walk: RandomWalk
    report: FitReport

    def simulate(self, horizon, draws):
        return self.shape[:, None, :] + self.walk.simulate(horizon, draws)[..., None]


def fit(data, settings):
    index = data.target.log_mx[..., FIRST_AGE:].mean(axis=-1)
    walk = RandomWalk.fit(index, data.target.years, data.filled_years)
    return CommonPace(data.target.log_mx[:, -1] - index[:, -1:], walk, FitReport())


MODEL = Model("common_pace", "All ages improve at one pace", ModelSettings, fit)
