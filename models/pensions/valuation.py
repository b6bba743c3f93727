"""A scheme's liability, duration, cash flows, longevity risk and capital."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ..axes import BY_SEX, SEXES, Array, Basis
from ..draws import Draws
from ..errors import InputError
from ..forecasting.scenarios import SUMMARY_COLUMNS, Scenarios, summarise
from . import risk
from .cash_flows import YEARS, CashFlows, Scheme, changes_on_retiring
from .discount import Discount, discount_factors
from .groups import group_values
from .lifelines import Rates, central, check_basis, default_year
from .measures import yearly_survival
from .member_values import mean_liability, value_members
from .members import Benefits, Members
from .one_year import OneYear, next_year_views, value_at_risk
from .risk import CAPITAL_LEVEL
from .sensitivities import life_expectancies, sensitivity_table
from .summaries import summary_frame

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
    risk: pl.DataFrame = field(default_factory=pl.DataFrame)
    """For each `source` (trend, level, individual, total): the standard deviation `sd` of what is
    paid, its `share` of the best estimate, its `share_of_variance`, and three quantiles."""
    paid_outcomes: Array = field(default_factory=lambda: np.empty(0))
    """Draws of the present value that is actually paid, with all three risks."""
    member_values: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The members' table, with each one's `liability`, `duration` and `sd`. It is personal data."""
    life_expectancies: pl.DataFrame = field(default_factory=pl.DataFrame)
    """On central rates: `ex` at `age` 65, by `sex` and `age_now`."""
    discounting: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The mean `payment` that is valued at each `time`, in `year`, and its `discount_factor`.
    Their products, `present_value`, sum to the best estimate."""
    rates: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Pensioners' central `qx` in the year of the valuation, by `sex` and `age`."""
    sensitivities: pl.DataFrame | None = None
    """For each `assumption` and `change`: the `liability`, the `effect` and its `share`."""

    def __repr__(self) -> str:
        row = self.liability.row(0, named=True)
        return (
            f"Valuation: {row['members']:,} members, best estimate {row['mean']:,.0f} (80% of "
            f"paths from {row['p10']:,.0f} to {row['p90']:,.0f}), duration "
            f"{self.duration['mean'].item():.1f} years"
        )

    def by(self, *columns: str, least: int = 1) -> pl.DataFrame:
        """Totals by each of the members' columns, by `status`, or by `age` in bands."""
        return group_values(self.member_values, columns, least)


def _one_row(values: Array) -> pl.DataFrame:
    return pl.DataFrame([summarise(values).tolist()], schema=SUMMARY_COLUMNS, orient="row")


def _cash_flow_table(flows: CashFlows, year: float) -> pl.DataFrame:
    yearly = flows.yearly
    mean = yearly.mean(axis=1)
    years = int(np.flatnonzero(mean > _NEGLIGIBLE * mean.max()).max(initial=0)) + 1
    return summary_frame(yearly[:years].T, {"year": int(year) + np.arange(years)})


def _discounting_table(flows: CashFlows, discount: Discount, year: float) -> pl.DataFrame:
    parts = [
        {
            "time": np.arange(YEARS) + offset,
            "payment": part.mean(axis=1),
            "discount_factor": discount_factors(discount, YEARS - 1, offset),
        }
        for offset, part in flows.parts.items()
    ]
    time, payment, factor = pl.col("time"), pl.col("payment"), pl.col("discount_factor")
    rows = pl.concat(map(pl.DataFrame, parts)).group_by(time).agg(payment.sum(), factor.first())
    rows = rows.filter(payment > _NEGLIGIBLE**2 * payment.max()).sort(time)
    calendar_year = (year + time).floor().cast(pl.Int32).alias("year")
    return rows.select(calendar_year, time, payment, factor, present_value=payment * factor)


def _rate_table(centre: Rates, year: float) -> pl.DataFrame:
    if isinstance(centre, Scenarios):
        qx = 1 - yearly_survival(centre.mx[0, :, int(year) - centre.years[0]], BY_SEX)
    else:
        qx = centre.qx(np.array([int(year)]))[:, 0]
    sex, age = np.nonzero(np.isfinite(qx) & (qx < 1).any(axis=1, keepdims=True))
    return pl.DataFrame({"sex": pl.Series(SEXES).gather(sex), "age": age, "qx": qx[sex, age]})


def _refitted_values(
    scheme: Scheme, rates: Rates, year: float, discount: Discount, test: OneYear
) -> Array:
    if isinstance(rates, Scenarios):
        views = next_year_views(rates, test)
    elif rates.trend_uncertainty is not None:
        known_level = replace(rates, level_sd=0.0)
        views = map(known_level.on_paths, next_year_views(rates.trend_uncertainty.scenarios, test))
    else:
        raise InputError("One-year capital needs a basis that has a forecast's uncertainty.")
    return np.array([scheme.cash_flows(view, year).value(discount).mean() for view in views])


def _capital_table(values: Array, shocked: float, revalued: Array | None) -> pl.DataFrame:
    best = float(values.mean())
    run_off = float(np.quantile(values, CAPITAL_LEVEL)) - best
    how = f"{CAPITAL_LEVEL:.1%} quantile of {len(values):,} paths"
    measures = [
        ("run_off", run_off, how if len(values) > 1 else "not measured: the basis is certain"),
        ("standard_shock", shocked - best, f"every q_x {STANDARD_SHOCK:.0%} lower"),
    ]
    if revalued is not None:
        measures.insert(1, ("one_year", *value_at_risk(revalued, CAPITAL_LEVEL)))
    return pl.DataFrame(
        [(name, amount, amount / best if best else None, how) for name, amount, how in measures],
        schema={
            "measure": pl.String,
            "capital": pl.Float64,
            "share": pl.Float64,
            "method": pl.String,
        },
        orient="row",
    )


def value_scheme(
    members: Members,
    scenarios: Rates,
    discount: Discount,
    benefits: Benefits | None = None,
    *,
    basis: Basis = "cohort",
    one_year: OneYear | None = None,
    sensitivities: bool = False,
    seed: int = 0,
) -> Valuation:
    """Value the members on every path of a forecast or of a mortality basis.

    The one-year capital is measured if `one_year` is given. `seed` draws individual deaths.
    """
    check_basis(basis)
    benefits, by_deferral = benefits or Benefits(), changes_on_retiring(scenarios)
    scheme = Scheme.of(members, benefits, basis, by_deferral)
    year = members.valuation_year or float(default_year(scenarios))
    flows, chances = scheme.run(scenarios, year, with_chances=True)
    values = flows.value(discount)
    shocked = float(scheme.cash_flows(scenarios, year, 1 - STANDARD_SHOCK).value(discount).mean())
    revalued = one_year and _refitted_values(scheme, scenarios, year, discount, one_year)

    outcomes = risk.outcome_count(len(values))
    chance = Draws(seed, "", outcomes).shared("individual deaths")
    each = value_members(
        members,
        benefits,
        discount,
        chances,
        by_deferral,
        simulated=risk.largest_members(members),
        outcomes=outcomes,
        chance=chance,
    )
    trend = risk.trend_values(scheme, scenarios, year, discount, values)
    risks, paid = risk.risk_table(
        values, trend, *risk.individual_departures(members, each, outcomes, chance)
    )

    def liability_with(other: Benefits) -> float:
        return mean_liability(members, other, discount, chances, by_deferral)

    centre, lives = central(scenarios), risk.head_counts(members)
    size = pl.DataFrame({"members": round(lives.sum()), "pensions": members.table["pension"].sum()})
    return Valuation(
        liability=size.hstack(_one_row(values)),
        duration=_one_row(flows.duration(discount)),
        cash_flows=_cash_flow_table(flows, year),
        capital=_capital_table(values, shocked, revalued),
        path_liabilities=values,
        one_year_liabilities=revalued,
        risk=risks,
        paid_outcomes=paid,
        member_values=members.table.with_columns(
            liability=each.values,
            duration=each.durations,
            sd=np.sqrt(each.variances / np.maximum(lives, 1)),
        ),
        discounting=_discounting_table(flows, discount, year),
        rates=_rate_table(centre, year),
        life_expectancies=life_expectancies(centre, year, basis),
        sensitivities=sensitivity_table(
            scheme, flows, centre, year, discount, benefits, liability_with
        )
        if sensitivities
        else None,
    )
