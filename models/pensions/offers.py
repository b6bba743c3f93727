"""The terms on which an insurer offers to take longevity risk."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from ..errors import InputError

Deal = Literal["buy-in", "longevity-swap", "index-swap"]

DRIFT_SD = 0.012
"""In a year, of a group's log rates against its nation's. From `benchmarks/derive_drift.py`."""


@dataclass(frozen=True, kw_only=True)
class Offer:
    """An insurer's terms. Give the `premium` or, for a swap, the `fee`."""

    premium: float | None = None
    """The price. For a swap, the present value of the whole fixed leg, with its fee."""
    fee: float | None = None
    """The share by which a swap's fixed leg exceeds the expected payments: 0.04 for 4%."""
    deal: Deal = "buy-in"
    cover: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """The members who are covered, by the values in their columns. By default all."""
    drift_sd: float = DRIFT_SD
    """For an index swap, how far the members' log rates drift from the population's in a year."""

    def __post_init__(self) -> None:
        if self.deal not in get_args(Deal):
            raise InputError(f"deal is {self.deal!r}; choose {', '.join(get_args(Deal))}.")
        if (self.premium is None) == (self.fee is None):
            raise InputError("Give the --premium or, for a swap, the --fee, but not both.")
        if self.premium is not None and not 0 < self.premium < math.inf:
            raise InputError(f"The premium is {self.premium:g}; give an amount above 0.")
        if self.fee is not None and self.deal == "buy-in":
            raise InputError("A buy-in has a --premium. For a --fee, give --deal longevity-swap.")
        if self.fee is not None and not -0.5 <= self.fee <= 0.5:
            raise InputError(f"The fee is {self.fee:g}. Give it as a fraction: 0.04 for 4%.")
        if not 0 <= self.drift_sd <= 0.1:
            raise InputError(f"drift_sd is {self.drift_sd:g}; give 0 to 0.1.")

    @property
    def cover_text(self) -> str:
        conditions = (
            f"{name}: {labels if isinstance(labels, str) else ' or '.join(labels)}"
            for name, labels in self.cover.items()
        )
        return "; ".join(conditions) or "all members"
