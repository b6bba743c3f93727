"""A scheme's liability, duration, cash flows, longevity risk and capital."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..axes import BY_SEX, SEXES, Array, Basis
from ..draws import Draws
from ..errors import FarrWarning
from ..forecasting.scenarios import SUMMARY_COLUMNS, Scenarios, summarise
from . import risk
from .breakdown import Breakdown
from .capital import STANDARD_SHOCK, Liabilities, book_capital, population_table, refitted_values
from .cash_flows import YEARS, CashFlows, Chances, total_flows
from .discount import Discount, discount_factors, equivalent_rate
from .groups import group_values
from .lifelines import Rates, central, check_basis
from .measures import yearly_survival
from .member_checks import checked
from .member_values import MemberValues, value_members
from .members import Benefits, Members
from .one_year import OneYear
from .position import Position, Section
from .risk import CAPITAL_LEVEL as CAPITAL_LEVEL
from .sensitivities import assumption_sensitivities, life_expectancies, term_sensitivities
from .summaries import summary_frame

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
    trend_liabilities: Array = field(default_factory=lambda: np.empty(0))
    """On each path, if the level of the basis were known."""
    category_cash_flows: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The mean cash flows of each `category` of `members`: `fixed`, `linked` and `total`."""
    term_sensitivities: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The effect of 0.01% more `discount_rate`, and of more `inflation`, at each `term`."""
    equivalent_rate: float | None = None
    """The single discount rate that gives the same best estimate."""
    populations: pl.DataFrame | None = None
    """For a book: the liability and capital of each `population`, and the credit for the mix."""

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
    rows = pl.concat(map(pl.DataFrame, parts)).sort(time, maintain_order=True)
    # Where two segment rates meet, one time has two factors.
    differs = ((factor / factor.first().over(time) - 1).abs() > _NEGLIGIBLE).alias("differs")
    rows = rows.with_columns(differs).group_by(time, "differs").agg(payment.sum(), factor.first())
    rows = rows.filter(payment > _NEGLIGIBLE**2 * payment.max()).sort(time, -factor)
    calendar_year = (year + time).floor().cast(pl.Int32).alias("year")
    return rows.select(calendar_year, time, payment, factor, present_value=payment * factor)


def _rate_table(centre: Rates, year: float) -> pl.DataFrame:
    if isinstance(centre, Scenarios):
        qx = 1 - yearly_survival(centre.mx[0, :, int(year) - centre.years[0]], BY_SEX)
    else:
        qx = centre.qx(np.array([int(year)]))[:, 0]
    sex, age = np.nonzero(np.isfinite(qx) & (qx < 1).any(axis=1, keepdims=True))
    return pl.DataFrame({"sex": pl.Series(SEXES).gather(sex), "age": age, "qx": qx[sex, age]})


def _each_member(
    at: Position,
    chances: Sequence[Sequence[Chances]],
    breakdown: Breakdown,
    outcomes: int,
    chance: np.random.Generator,
) -> MemberValues:
    figures, residuals = np.zeros((3, len(at.members))), {}
    largest = risk.largest_members(at.members)
    for part, own in zip(at.parts, chances, strict=True):
        each = value_members(
            part.members,
            part.benefits,
            at.discount,
            own,
            part.scheme.by_deferral,
            simulated=np.flatnonzero(np.isin(part.rows, largest)),
            outcomes=outcomes,
            chance=chance,
            breakdown=breakdown,
        )
        figures[:, part.rows] = each.values, each.durations, each.variances
        residuals |= {int(part.rows[place]): drawn for place, drawn in each.residuals.items()}
    return MemberValues(figures[0], figures[1], figures[2], residuals)


def _liabilities(
    at: Position, flows: Sequence[CashFlows], one_year: OneYear | Mapping[str, OneYear] | None
) -> list[Liabilities]:
    by_path = [np.broadcast_to(own.value(at.discount), at.paths).copy() for own in flows]
    refitted = refitted_values(at, one_year, by_path) if one_year else [None] * len(flows)
    shocked = (part.scheme.cash_flows(part.rates, at.year, 1 - STANDARD_SHOCK) for part in at.parts)
    return [
        Liabilities(values, float(own.value(at.discount).mean()), by_refit)
        for values, own, by_refit in zip(by_path, shocked, refitted, strict=True)
    ]


def value_position(
    at: Position,
    *,
    one_year: OneYear | Mapping[str, OneYear] | None = None,
    sensitivities: bool = False,
    seed: int = 0,
) -> Valuation:
    """As `value_scheme`. The life expectancies and rates shown are those of `at.rates`."""
    check_basis(at.basis)
    members, discount, year, parts = at.members, at.discount, at.year, at.parts
    runs = [part.scheme.run(part.rates, year, with_chances=True) for part in parts]
    flows = total_flows((own for own, _ in runs), at.paths)
    liabilities = _liabilities(at, [own for own, _ in runs], one_year)
    whole = sum(liabilities[1:], start=liabilities[0])
    values, best = whole.by_path, float(whole.by_path.mean())

    outcomes, breakdown = risk.outcome_count(len(values)), Breakdown(discount)
    chance = Draws(seed, "", outcomes).shared("individual deaths")
    each = _each_member(at, [own for _, own in runs], breakdown, outcomes, chance)
    trend = np.zeros(at.paths)
    for part, own in zip(parts, liabilities, strict=True):
        trend += risk.trend_values(part.scheme, part.rates, year, discount, own.by_path)
    trend = trend if any(part.population for part in parts) else trend[:1]
    risks, paid = risk.risk_table(
        values, trend, *risk.individual_departures(members, each, outcomes, chance)
    )

    centres = {rates: central(rates) for rates in dict.fromkeys(part.rates for part in parts)}
    centre, by_assumption = centres.get(at.rates) or central(at.rates), None
    inflation = at.benefits.inflation if breakdown.linked_values else None
    if sensitivities:
        by_assumption = assumption_sensitivities(
            [(part.scheme, centres[part.rates]) for part in parts],
            flows,
            year,
            discount,
            inflation,
            lambda moved: best + breakdown.inflation_effect(inflation or moved, moved),
        )
    lives, discounting = risk.head_counts(members), _discounting_table(flows, discount, year)
    counts = pl.DataFrame({"category": members.categories, "lives": lives}).group_by("category")
    size = pl.DataFrame({"members": round(lives.sum()), "pensions": members.table["pension"].sum()})
    capital, populations = whole.capital_table(), population_table(parts, liabilities)
    return Valuation(
        liability=size.hstack(_one_row(values)),
        duration=_one_row(flows.duration(discount)),
        cash_flows=_cash_flow_table(flows, year),
        capital=capital if populations is None else book_capital(capital, populations),
        path_liabilities=values,
        one_year_liabilities=whole.by_refit,
        risk=risks,
        paid_outcomes=paid,
        member_values=members.with_category().with_columns(
            liability=each.values,
            duration=each.durations,
            sd=np.sqrt(each.variances / np.maximum(lives, 1)),
        ),
        discounting=discounting,
        rates=_rate_table(centre, year),
        life_expectancies=life_expectancies(centre, year, at.basis),
        sensitivities=by_assumption,
        trend_liabilities=np.broadcast_to(trend, at.paths).copy(),
        category_cash_flows=breakdown.table(year, {c: round(n) for c, n in counts.sum().rows()}),
        term_sensitivities=term_sensitivities(discounting, inflation, breakdown),
        equivalent_rate=equivalent_rate(
            discounting["time"].to_numpy(), discounting["payment"].to_numpy(), best
        ),
        populations=populations,
    )


def value_scheme(
    members: Members,
    scenarios: Rates,
    discount: Discount,
    benefits: Benefits | None = None,
    *,
    basis: Basis = "cohort",
    one_year: OneYear | Mapping[str, OneYear] | None = None,
    sensitivities: bool = False,
    seed: int = 0,
    sections: Sequence[Section] = (),
) -> Valuation:
    """Value the members on every path of a forecast or of a mortality basis.

    `sections` give some members other rates or terms. The one-year capital is measured if
    `one_year` is given: for a book, one for each population. `seed` draws individual deaths.
    """
    at, said = checked(
        Position(members, scenarios, discount, benefits or Benefits(), basis, sections)
    )
    for warning in said:
        warnings.warn(warning, FarrWarning, stacklevel=2)
    return value_position(at, one_year=one_year, sensitivities=sensitivities, seed=seed)
