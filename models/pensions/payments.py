"""When in the year a pension is paid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..axes import Array
from ..errors import InputError
from .increases import Increase, Inflation, check_increase

LONGEST_GUARANTEE = 40


@dataclass(frozen=True, kw_only=True)
class Payments:
    timing: Literal["advance", "arrears"] = "advance"
    frequency: int = 1
    """Payments a year: 12 for monthly."""
    escalation: Increase = 0.0
    """Yearly increase in payment. The first comes a year after payment starts."""
    instalments: Literal["woolhouse", "exact"] = "woolhouse"
    """How payments within a year are valued: by Woolhouse's formula, or one by one."""
    guarantee_years: float = 0.0
    """From the start of payment, the years for which it goes on whether or not the life does."""
    inflation: Inflation | None = None
    """What linked increases follow."""

    def __post_init__(self) -> None:
        if self.timing not in ("advance", "arrears"):
            raise InputError(f"timing is {self.timing!r}; choose advance or arrears.")
        if self.frequency not in (1, 2, 4, 12, 13, 26, 52):
            raise InputError(f"frequency is {self.frequency!r}; choose 1, 2, 4, 12, 13, 26 or 52.")
        if self.instalments not in ("woolhouse", "exact"):
            raise InputError(f"instalments is {self.instalments!r}; choose woolhouse or exact.")
        if not 0 <= self.guarantee_years <= LONGEST_GUARANTEE:
            raise InputError(
                f"guarantee_years is {self.guarantee_years:g}; give 0 to {LONGEST_GUARANTEE} years."
            )
        check_increase(self.escalation, "escalation")

    @property
    def shares(self) -> tuple[float, float]:
        """The parts of a year's pension that are valued at the year's start and at its end.

        This is Woolhouse's formula to two terms: monthly in advance for life is ä - 11/24.
        """
        late = (self.frequency + (1 if self.timing == "arrears" else -1)) / (2 * self.frequency)
        return 1 - late, late

    @property
    def offsets(self) -> dict[float, float]:
        """The times within a year at which its pension is valued, and the part valued at each."""
        if self.instalments == "woolhouse":
            return {
                offset: share
                for offset, share in zip((0.0, 1.0), self.shares, strict=True)
                if share
            }
        late = int(self.timing == "arrears")
        return {(i + late) / self.frequency: 1 / self.frequency for i in range(self.frequency)}

    @property
    def starts(self) -> Array:
        """When in the year each instalment's period begins."""
        return np.arange(self.frequency) / self.frequency

    def raised(self, first_increase: float) -> Array:
        """Whether each instalment comes after an increase at this time in the year."""
        return self.starts >= first_increase - 1e-9

    @property
    def instalment_weights(self) -> Array:
        """By [offset, instalment]: how unequal instalments are averaged for each of `offsets`.

        Woolhouse's formula shares each between the year's start and end, by its distance from them.
        """
        if self.instalments == "exact":
            return np.eye(self.frequency)
        times = self.starts + (self.timing == "arrears") / self.frequency
        weights = np.array([1 - np.abs(times - offset) for offset in self.offsets])
        return weights / weights.sum(axis=1, keepdims=True)

    def over_the_year(self, amounts: Array) -> Array:
        """The year's amounts, from those by [offset, ...], or by [1, ...] if all are the same."""
        if len(amounts) == 1:
            return amounts[0]
        return np.tensordot(list(self.offsets.values()), amounts, 1)
