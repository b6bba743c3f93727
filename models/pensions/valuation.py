"""A scheme's liability, duration, cash flows and longevity capital."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..axes import Array, Basis
from ..forecasting.scenarios import SUMMARY_COLUMNS, Scenarios, summarise
from .cash_flows import CashFlows, Scheme
from .discount import Discount
from .lifelines import check_basis
from .members import Benefits, Members
from .one_year import OneYear, next_year_views, value_at_risk
from .summaries import summary_frame

CAPITAL_LEVEL = 0.995
STANDARD_SHOCK = 0.20
"""The permanent fall in mortality of Solvency II (Delegated Regulation 2015/35, Article 138)."""
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Valuation:
    """Money is in the unit of the members' pensions. The best estimate is the mean over paths."""

    liability: pl.DataFrame
    """One row: `members`, their yearly `pensions`, and the summary."""
    duration: pl.DataFrame
    """One row: the summary of Macaulay's duration, in years."""
    cash_flows: pl.DataFrame
    """Payments, not discounted, in the twelve months from the valuation's anniversary in `year`."""
    capital: pl.DataFrame
    """`measure`, `capital` above the best estimate, its `share` of it, and the `method`."""
    path_liabilities: Array
    one_year_liabilities: Array | None = None
    """The best estimate after each refit."""


def _one_row(values: Array) -> pl.DataFrame:
    return pl.DataFrame([summarise(values).tolist()], schema=SUMMARY_COLUMNS, orient="row")


def _cash_flow_table(flows: CashFlows, year: float) -> pl.DataFrame:
    yearly = flows.yearly
    mean = yearly.mean(axis=1)
    years = int(np.flatnonzero(mean > _NEGLIGIBLE * mean.max()).max(initial=0)) + 1
    return summary_frame(yearly[:years].T, {"year": int(year) + np.arange(years)})


def value_scheme(
    members: Members,
    scenarios: Scenarios,
    discount: Discount,
    benefits: Benefits | None = None,
    *,
    basis: Basis = "cohort",
    one_year: OneYear | None = None,
) -> Valuation:
    """Value the members on every path. The one-year capital is measured if `one_year` is given."""
    check_basis(basis)
    scheme = Scheme.of(members, benefits or Benefits(), basis)
    year = members.valuation_year or float(scenarios.years[0])
    flows = scheme.cash_flows(scenarios, year)
    values = flows.value(discount)
    best = float(values.mean())

    run_off = float(np.quantile(values, CAPITAL_LEVEL))
    shocked = float(scheme.cash_flows(scenarios, year, 1 - STANDARD_SHOCK).value(discount).mean())
    measures = [
        ("run_off", run_off - best, f"{CAPITAL_LEVEL:.1%} quantile of {scenarios.paths:,} paths"),
        ("standard_shock", shocked - best, f"every q_x {STANDARD_SHOCK:.0%} lower"),
    ]
    revalued = None
    if one_year is not None:
        views = next_year_views(scenarios, one_year)
        revalued = np.array([scheme.cash_flows(v, year).value(discount).mean() for v in views])
        measures.insert(1, ("one_year", *value_at_risk(revalued, CAPITAL_LEVEL)))
    capital = pl.DataFrame(
        [(name, amount, amount / best if best else None, how) for name, amount, how in measures],
        schema={
            "measure": pl.String,
            "capital": pl.Float64,
            "share": pl.Float64,
            "method": pl.String,
        },
        orient="row",
    )
    size = pl.DataFrame({"members": len(members), "pensions": members.table["pension"].sum()})
    return Valuation(
        liability=size.hstack(_one_row(values)),
        duration=_one_row(flows.duration(discount)),
        cash_flows=_cash_flow_table(flows, year),
        capital=capital,
        path_liabilities=values,
        one_year_liabilities=revalued,
    )
