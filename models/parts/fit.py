"""A part's share of a division's fit, in the form in which every fit is stored and shown."""

from dataclasses import dataclass, replace

from ..axes import AGES, SEXES, Array
from ..contract import Diagnostic, FitReport, Parameter
from ..draws import Draws
from ..errors import FitError
from ..forecasting.forecaster import Forecaster
from .division import REST, Division

_STALE_YEARS = 3


@dataclass(frozen=True, eq=False)
class PartFit:
    nation: str
    report: FitReport

    def simulate(self, horizon: int, draws: Draws) -> Array:
        raise FitError(f"{draws.population} has no paths apart from those of {self.nation}.")


def _diagnostics(division: Division, part: str) -> tuple[Diagnostic, ...]:
    fit, last = division.deviations, division.years[1]
    behind = division.origin - last
    stale = (
        f"The parts' data end in {last} and those of {division.nation} in {division.origin}, so "
        "their deviations and weights are old. Add later years, or set last_year."
    )
    rest = division.shares[-1] if REST in division.parts else 0.0
    return (
        Diagnostic("years_behind_nation", behind, behind <= _STALE_YEARS, stale, blocking=False),
        Diagnostic("share_of_nation_in_no_part", float(rest)),
        Diagnostic("deviation_step", float(fit.step[division.parts.index(part)])),
        Diagnostic("deviation_persistence", fit.dynamics.persistence),
    )


def part_forecaster(division: Division, part: str, nation: Forecaster) -> Forecaster:
    """It describes the part. Its paths come from `Division.scenarios`."""
    mean, spread = division.log_ratios(part)
    parameters = tuple(
        Parameter(name, values[row], sex, "age", tuple(AGES.tolist()))
        for name, values in (("deviation", mean), ("deviation_sd", spread))
        for row, sex in enumerate(SEXES)
    )
    method = f"part of {division.nation}; {nation.fit.report.method}"
    report = FitReport(parameters, _diagnostics(division, part), method=method)
    return replace(
        nation,
        population=part,
        fit=PartFit(division.nation, report),
        jump_off_log_mx=None,
        origin_log_mx=nation.origin_log_mx + mean,
    )
