"""Discounting, inflation and the terms of payment, from their settings."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ...models.errors import InputError
from ...models.pensions.discount import Discount, SegmentRates, YieldCurve, shifted
from ...models.pensions.increases import MAIN_INDEX, Increase, Inflation, Linked
from ..settings.schemes import PaymentSettings
from ..settings.terms import as_increase, as_rate, index_and_margin


@dataclass(frozen=True, eq=False)
class Payment:
    """The financial assumptions and terms of payment, with their curves read."""

    settings: PaymentSettings
    default_interest: float
    notices: list[str] = field(default_factory=list, init=False)

    def _curve(self, path: Path, index: str | None = None) -> YieldCurve:
        from ...warehouse.sources.members.curve import read_curve_file, read_segments

        columns, shared = self.settings.columns, len(self.settings.curve_files) > 1
        if index is None and (segments := read_segments(path, columns)):
            self.notices.append(
                f"{path.name}: read as US {rate_text(segments)}. If they are points of a curve, "
                "name its terms with --column term=TITLE."
            )
            return segments
        curve, records = read_curve_file(path, columns=columns, index=index, shared=shared)
        used = (
            f"{title!r} as {index if index and name == 'rate' else name} ({unit or 'number'})"
            for title, name, unit, rows in records.readings
            if rows
        )
        self.notices.extend(records.notices)
        self.notices.append(f"{path.name}: read {' and '.join(used)}, giving {rate_text(curve)}.")
        return curve

    @cached_property
    def _before_spread(self) -> Discount:
        own = self.settings
        if own.curve:
            return self._curve(own.curve)
        if own.segment_rates:
            return SegmentRates.of(*own.segment_rates)
        return self.default_interest if own.interest is None else own.interest

    @cached_property
    def discount(self) -> Discount:
        return shifted(self._before_spread, self.settings.spread)

    @property
    def interest(self) -> float | str:
        if isinstance(self.discount, SegmentRates):
            return "segment rates"
        return "yield curve" if isinstance(self.discount, YieldCurve) else self.discount

    def _index(self, name: str, given: float | str, known: dict[str, Discount]) -> Discount:
        if path := self.settings.index_files.get(name):
            return self._curve(path, name)
        if isinstance(given, str) and (followed := index_and_margin(given)):
            if followed[0] not in known:
                raise InputError(f"The index {name} follows {followed[0]}, so give that first.")
            return shifted(known[followed[0]], followed[1])
        return as_rate(given)

    @cached_property
    def inflation(self) -> Inflation | None:
        own, known = self.settings, {}
        if own.inflation_curve:
            known[MAIN_INDEX] = self._curve(own.inflation_curve, MAIN_INDEX)
        elif own.inflation is not None:
            known[MAIN_INDEX] = own.inflation
        for name, given in own.indices.items():
            known[name] = self._index(name, given, known)
        for name, curve in known.items():
            if isinstance(curve, YieldCurve) and own.curve and curve == self._before_spread:
                raise InputError(
                    f"The curve of {name} is the same as the discount curve. Title its own column "
                    f"'{name}', or give it a file of its own."
                )
        if not known:
            return None
        return Inflation(known.pop(MAIN_INDEX, None), own.inflation_volatility, known)

    @cached_property
    def terms(self) -> dict[str, Any]:
        """The fields of `Payments`."""
        own = self.settings
        return {
            **own.model_dump(include={"timing", "frequency", "instalments", "guarantee_years"}),
            "escalation": as_increase(own.escalation),
            "inflation": self.inflation,
        }


def rate_text(rate: Discount | Increase) -> str:
    if isinstance(rate, SegmentRates):
        return "segment rates of {:.2%}, {:.2%} and {:.2%}".format(*rate.rates)
    if isinstance(rate, YieldCurve):
        ends = (f"{rate.rates[i]:.2%} at term {rate.terms[i]:g}" for i in (0, -1))
        return "spot rates from " + " to ".join(ends)
    return str(rate) if isinstance(rate, Linked) else f"{100 * rate:g}% a year"
