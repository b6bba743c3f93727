"""How each part of a pension grows, and when it stops. Rows are those of `member_rows`."""

from dataclasses import dataclass

import numpy as np

from ..axes import Array
from .increases import Increase, Linked, log_growth, log_index
from .members import Benefits, Tranche


@dataclass(frozen=True, eq=False)
class Accrual:
    """A part of the pension, or the members' own lump sums, with its increases."""

    pensions: Array
    """By [row, year], also before retirement."""
    lump_sums: Array
    """By [row]."""
    revaluation: Increase
    escalation: Increase
    has_own_rate: Array
    """Whether each row has a fixed increase of its own in place of `escalation`."""

    @property
    def is_linked(self) -> bool:
        return isinstance(self.revaluation, Linked) or isinstance(self.escalation, Linked)


def increases_of(tranche: Tranche, benefits: Benefits) -> tuple[Increase, Increase]:
    """Before payment, and in payment."""
    return (
        benefits.revaluation if tranche.revaluation is None else tranche.revaluation,
        benefits.escalation if tranche.escalation is None else tranche.escalation,
    )


def _growth(
    column: dict[str, Array], benefits: Benefits, tranche: Tranche, own: Array, years: Array
) -> Array:
    """By [row, increases so far]. A new pension's first is in proportion to the time before it."""
    (revaluation, escalation), inflation = increases_of(tranche, benefits), benefits.inflation
    kinds, which = np.unique(2 * column["deferral"] + column["deferred"], return_inverse=True)
    deferrals, first = kinds // 2, np.where(kinds % 2, column["first_increase"][0], 1)
    growth = np.exp(log_growth(revaluation, escalation, inflation, deferrals, years, first))[which]
    if own.any():
        revalued = log_growth(revaluation, 0.0, inflation, deferrals, years)[which[own]]
        paid_for = years - deferrals[:, None]
        increases = np.where(paid_for > 0, paid_for - 1 + first[:, None], 0)[which[own]]
        growth[own] = np.exp(revalued + np.log1p(column["escalation"][own, None]) * increases)
    return growth


def _by_offset(column: dict[str, Array], benefits: Benefits, grown: Array, stop: Array) -> Array:
    """Yearly amounts by [offset, row, year], or by [1, row, year] if the instalments are equal.

    `grown` has one more year. The instalment in which a pension stops is paid in proportion.
    """
    raised, weights = benefits.raised(column["first_increase"][0]), benefits.instalment_weights
    before = after = grown[:, :-1]
    years, amounts = np.arange(before.shape[1]), before[None]
    if raised.any():
        after = np.where(years >= column["deferral"][:, None], grown[:, 1:], before)
        amounts = before + (weights @ raised)[:, None, None] * (after - before)
    if len(rows := np.flatnonzero(stop < len(years))):
        amounts = np.array(np.broadcast_to(amounts, (len(weights), *before.shape)), order="C")
        left = stop[rows, None] - years - benefits.starts[:, None, None]
        instalments = np.where(raised[:, None, None], after[rows], before[rows])
        instalments *= np.clip(left * benefits.frequency, 0, 1)
        amounts[:, rows] = np.tensordot(weights, instalments, 1)
    return amounts


def accruals(
    column: dict[str, Array], benefits: Benefits, years: Array
) -> tuple[list[Accrual], Array]:
    """The parts, and their sum by [offset, row, year] as in `_by_offset`."""
    deferral, deferred, weight = column["deferral"], column["deferred"], column["weight"]
    multiple = benefits.lump_sum_multiple + benefits.commutation * benefits.commutation_factor
    parts, amounts, nobody = [], [], np.zeros(len(weight), dtype=bool)
    for i, tranche in enumerate([Tranche(), *benefits.tranches.values()]):
        is_empty = np.abs(column[f"tranche {i}"]).max() < 1e-9
        if is_empty and (parts or i < len(benefits.tranches)):
            continue
        own = ~np.isnan(column["escalation"]) if tranche.escalation is None else nobody
        grown = _growth(column, benefits, tranche, own, np.arange(len(years) + 1))
        grown *= (weight * column[f"tranche {i}"])[:, None]
        end = np.inf if tranche.end_age is None else tranche.end_age
        stop = np.minimum(column["stop"], end - column["exact_age"])
        amounts.append(_by_offset(column, benefits, grown, stop))
        retiring = deferred & (stop > column["wait"])
        cash = multiple * retiring * grown[np.arange(len(grown)), deferral]
        pensions = benefits.over_the_year(amounts[-1])
        parts.append(Accrual(pensions, cash, *increases_of(tranche, benefits), own))
    if (cash := deferred * weight * column["lump_sum"]).any():
        cash *= np.exp(log_index(benefits.revaluation, benefits.inflation, len(years)))[deferral]
        parts.append(Accrual(np.zeros((1, 1)), cash, benefits.revaluation, 0.0, nobody))
    return parts, sum(amounts[1:], start=amounts[0])
