"""The populations of a reference group, brought to the target's years.

A member that starts later or ends earlier than the target is continued from its nearest
observed year along its own least-squares trend. It must have data for at least half of the
target's years.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from ..axes import AGES, Array
from ..contract import Diagnostic, Training
from ..errors import FitError
from ..mortality import Mortality

Weighting = Literal["geometric", "population", "record"]


def _codes(value: Any) -> tuple[str, ...] | Literal["all"]:
    """Accept `DNK,NOR`, as the reference search prints it, as well as a list."""
    if value == "all":
        return "all"
    if value == "auto":
        raise ValueError('only li_lee chooses its own group; name populations, or use "all"')
    if isinstance(value, str):
        value = [code.strip() for code in value.split(",") if code.strip()]
    if not (isinstance(value, list | tuple) and value and all(isinstance(c, str) for c in value)):
        raise ValueError('name at least one population by its code, or use "all"')
    return tuple(sorted(set(value)))


Reference = Annotated[tuple[str, ...] | Literal["all"], BeforeValidator(_codes)]
ReferenceOrAuto = Annotated[
    tuple[str, ...] | Literal["all", "auto"],
    BeforeValidator(lambda value: value if value == "auto" else _codes(value)),
]


def _continued(values: Array, known: Array, years: Array) -> Array:
    """Values by [sex, year, ...] for the `known` years, continued to all `years`."""
    time = known - known.mean()
    slope = np.tensordot(time, values, axes=(0, 1)) / (time @ time)
    nearest = np.clip(years, known[0], known[-1])
    beyond = (years - nearest).reshape(-1, *[1] * (values.ndim - 2))
    return values[:, nearest - known[0]] + beyond * slope[:, None]


@dataclass(frozen=True, eq=False)
class ReferenceGroup:
    years: Array
    members: tuple[Mortality, ...]
    left_out: tuple[str, ...] = ()
    """Populations with too few years to be members."""

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(member.population for member in self.members)

    @property
    def continued_years(self) -> tuple[int, ...]:
        """Years that most members lack, and that therefore say nothing about volatility."""
        lacking = np.mean([~np.isin(self.years, member.years) for member in self.members], axis=0)
        return tuple(self.years[lacking > 0.5].tolist())

    def _stack(self, series: Callable[[Mortality], Array]) -> Array:
        return np.stack([_continued(series(m), m.years, self.years) for m in self.members])

    def log_mx(self) -> Array:
        """By [member, sex, year, age]."""
        return self._stack(lambda member: member.log_mx)

    def expectancy(self, age: int = 0) -> Array:
        """By [member, sex, year]."""
        return self._stack(lambda member: member.ex[..., age])

    def weights(self, weighting: Weighting) -> Array:
        """Weights by [member, sex, year], not yet scaled to sum to one."""
        if weighting == "population":
            return np.exp(self._stack(lambda member: np.log(np.nansum(member.exposure, axis=-1))))
        if weighting == "record":
            # One minus the relative distance from the record is e0 / record, and the record
            # cancels in the scaling.
            return self.expectancy()
        return np.ones((len(self.members), 2, len(self.years)))

    def summed(self) -> Mortality:
        """The members' counts added up, over the years that most of them have.

        A member that lacks one of those years is continued, with its nearest year's exposure.
        """
        had = np.setdiff1d(self.years, self.continued_years)
        years = np.arange(had[0], had[-1] + 1)
        deaths = exposure = np.zeros((2, len(years), len(AGES)))
        for member in self.members:
            rows = np.clip(years, member.first_year, member.last_year) - member.first_year
            at_risk, died = (np.nan_to_num(c[:, rows]) for c in (member.exposure, member.deaths))
            if not (known := np.isin(years, member.years)).all():
                rates = np.exp(_continued(member.log_mx, member.years, years))
                died = np.where(known[:, None], died, at_risk * rates)
            deaths, exposure = deaths + died, exposure + at_risk
        return Mortality("+".join(self.codes), years, deaths, exposure)

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        short = [
            f"{member.population} ({member.first_year}-{member.last_year})"
            for member in self.members
            if len(member.years) < len(self.years)
        ]
        notes = (
            ("reference_members", self.codes, "The reference group is"),
            ("reference_continued", short, "Continued along their own trend:"),
            ("reference_left_out", self.left_out, "Data for less than half of the window:"),
        )
        return tuple(
            Diagnostic(name, len(codes), message=f"{opening} {', '.join(codes)}.", blocking=False)
            for name, codes, opening in notes
            if codes
        )


def reference_group(data: Training, reference: tuple[str, ...] | Literal["all"]) -> ReferenceGroup:
    """A member with too few years is an error if it was named, and is left out otherwise."""
    years = data.target.years
    members, left_out = [], []
    for code in data.everyone if reference == "all" else reference:
        member = data.reference(code).window(int(years[0]), data.origin)
        if 2 * len(member.years) >= len(years):
            members.append(member)
        elif reference == "all":
            left_out.append(code)
        else:
            raise FitError(
                f"{data.target.population}: reference population {code!r} has data for "
                f"{len(member.years)} of the years {years[0]}-{years[-1]}, and needs half of "
                "them. Drop it from `reference`, or change --first-year or --last-year."
            )
    return ReferenceGroup(years, tuple(members), tuple(left_out))
