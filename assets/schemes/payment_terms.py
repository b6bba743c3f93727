"""Discounting, inflation and the terms of payment, from their settings."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ...models.pensions.discount import Discount, YieldCurve
from ...models.pensions.increases import Increase, Inflation, Linked
from ..settings.schemes import PaymentSettings, as_increase


@dataclass(frozen=True, eq=False)
class Payment:
    """The financial assumptions and terms of payment, with their curves read."""

    settings: PaymentSettings
    default_interest: float
    notices: list[str] = field(default_factory=list, init=False)

    def _curve(self, path: Path) -> YieldCurve:
        from ...warehouse.sources.members.curve import read_curve_file

        curve, records = read_curve_file(path, columns=self.settings.columns)
        used = (
            f"{title!r} as {name} ({unit or 'number'})"
            for title, name, unit, rows in records.readings
            if rows
        )
        self.notices.extend(records.notices)
        self.notices.append(f"{path.name}: read {' and '.join(used)}, giving {rate_text(curve)}.")
        return curve

    @cached_property
    def discount(self) -> Discount:
        own = self.settings
        if own.curve:
            return self._curve(own.curve)
        return self.default_interest if own.interest is None else own.interest

    @property
    def interest(self) -> float | str:
        return "yield curve" if isinstance(self.discount, YieldCurve) else self.discount

    @cached_property
    def terms(self) -> dict[str, Any]:
        """The fields of `Payments`."""
        own = self.settings
        curve = self._curve(own.inflation_curve) if own.inflation_curve else own.inflation
        return {
            **own.model_dump(include={"timing", "frequency", "instalments", "guarantee_years"}),
            "escalation": as_increase(own.escalation),
            "inflation": None if curve is None else Inflation(curve, own.inflation_volatility),
        }


def rate_text(rate: Discount | Increase) -> str:
    if isinstance(rate, YieldCurve):
        ends = (f"{rate.rates[i]:.2%} at term {rate.terms[i]:g}" for i in (0, -1))
        return "spot rates from " + " to ".join(ends)
    return str(rate) if isinstance(rate, Linked) else f"{100 * rate:g}% a year"
