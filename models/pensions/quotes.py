"""Judge an insurer's price for taking the longevity risk of some or all of a scheme's members.

With a buy-in or a longevity swap, the scheme pays a fixed sum and receives the covered members'
actual pensions, so its cost is then the premium plus what it pays to the others. With an index swap
it receives `index_payments` instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..axes import Array
from ..errors import InputError
from .index_swap import index_payments
from .lifelines import central
from .offers import Offer
from .one_year import OneYear
from .position import Position
from .price_measures import implied_mortality, implied_spread, life_expectancy_at_65
from .risk import CAPITAL_LEVEL
from .selection import selected
from .valuation import Valuation, value_position

SOURCES = ("trend", "level", "individual", "total")
ALL_RISKS = "all_risks"
LIKELY_LOADINGS = (-0.2, 0.5)
"""Outside these, a premium is more likely mistyped, or for other members, than a real price."""
_NO_RISK = 1e-9


@dataclass(frozen=True, eq=False)
class Quote:
    """A price beside what it buys. Money is in the unit of the pensions, as present values.

    Attributes:
        summary: One row: the covered `members`, `best_estimate` and `premium`; the `loading`,
            `implied_spread`, `life_expectancy` and `implied_life_expectancy` at 65;
            `chance_of_gain`; the whole scheme's `sd_before`, `sd_after` and `risk_removed`; and
            `capital_before`, `capital_after` and `cost_of_capital_freed`.
        risk: The whole scheme's standard deviation from each `source`, `before` and `after`.
        capital: Each `measure` of its longevity capital, `before` and `after`.
        outcomes: Percentiles of its cost, with the premium, `before` and `after`.
        cost_before: Draws of that cost without the deal.
        cost_after: And with it.
        warnings: What to know before relying on the figures.
    """

    summary: pl.DataFrame
    risk: pl.DataFrame
    capital: pl.DataFrame
    outcomes: pl.DataFrame
    cost_before: Array
    cost_after: Array
    warnings: tuple[str, ...] = ()

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """By the names under which `farr quote` prints them."""
        others = {name: getattr(self, name) for name in ("risk", "capital", "outcomes")}
        return {"quote": self.summary, **others}

    def __repr__(self) -> str:
        row = self.summary.row(0, named=True)
        return (
            f"Quote: {row['deal']} of {row['members']:,} members for {row['premium']:,.0f}, a "
            f"loading of {row['loading']:.1%}; risk removed {row['risk_removed'] or 0:.0%}"
        )


@dataclass(frozen=True, eq=False)
class _Exposure:
    """The scheme's cost, and the risk in it."""

    cost: Array
    sds: Mapping[str, float]
    capital: Mapping[str, float]

    @classmethod
    def of(cls, valuation: Valuation, premium: float = 0.0) -> "_Exposure":
        sds = dict(valuation.risk.select("source", "sd").iter_rows())
        capital = dict(valuation.capital.select("measure", "capital").iter_rows())
        return cls(valuation.paid_outcomes + premium, sds, capital)

    @property
    def measures(self) -> dict[str, float]:
        return {ALL_RISKS: _above_mean(self.cost), **self.capital}


def _above_mean(draws: Array) -> float:
    return float(np.quantile(draws - draws[0], CAPITAL_LEVEL) - (draws - draws[0]).mean())


def _with_index_swap(whole: Valuation, received: Array, premium: float) -> _Exposure:
    """The drift counts as trend risk. A shock or a refit says nothing of it, so they are absent."""
    sds = {**_Exposure.of(whole).sds, "trend": float((whole.trend_liabilities - received).std())}
    sds["total"] = float(np.linalg.norm([sds[source] for source in SOURCES[:-1]]))
    cost = whole.paid_outcomes - np.resize(received, len(whole.paid_outcomes)) + premium
    return _Exposure(cost, sds, {"run_off": _above_mean(whole.path_liabilities - received)})


def _side_by_side(
    key: str, before: Mapping[str, float], after: Mapping[str, float]
) -> pl.DataFrame:
    rows = [(name, value, after.get(name)) for name, value in before.items()]
    schema = {key: pl.String, "before": pl.Float64, "after": pl.Float64}
    removed = pl.when(pl.col("before") > _NO_RISK).then(1 - pl.col("after") / pl.col("before"))
    return pl.DataFrame(rows, schema, orient="row").with_columns(removed=removed)


def _outcomes(before: Array, after: Array) -> pl.DataFrame:
    levels = {"p005": 0.005, "p05": 0.05, "p50": 0.5, "p95": 0.95, "p995": CAPITAL_LEVEL}
    return pl.DataFrame(
        {"cost": name, "mean": draws.mean()} | {p: np.quantile(draws, q) for p, q in levels.items()}
        for name, draws in (("before", before), ("after", after))
    )


def _warnings(offer: Offer, loading: float, covered: Valuation) -> tuple[str, ...]:
    said = []
    if not LIKELY_LOADINGS[0] <= loading <= LIKELY_LOADINGS[1]:
        fee = " A swap's premium is its whole fixed leg; give a fee alone as a fraction."
        said.append(
            f"The premium is {1 + loading:.0%} of the best estimate, which no insurer would ask. "
            "Check its unit, the members covered and the discount rate."
            + fee
            * (offer.deal != "buy-in")
        )
    unmeasured = covered.risk.filter(pl.col("method").str.starts_with("not measured"))["source"]
    if "trend" in unmeasured:
        said.append(
            "Future improvement is taken as certain, so the risk that the deal removes, and its "
            "chance of paying off, are understated. Add a forecast with --trend-uncertainty."
        )
    if "level" in unmeasured:
        effect = "overstated" if offer.deal == "index-swap" else "understated"
        said.append(
            "The members' level of mortality is taken as known, so the risk that the deal removes "
            f"is {effect}. Give --level-sd, or a basis from an experience study."
        )
    return tuple(said)


def covered_members(position: Position, offer: Offer) -> Array:
    chosen = selected(position.members, offer.cover)
    if not position.members.table["pension"].filter(chosen).sum():
        known = position.members.with_category()
        values = "".join(
            f" The {name} can be {', '.join(map(str, labels))}."
            for name in offer.cover
            if len(labels := known[name].drop_nulls().unique().sort()) <= 12
            and labels.dtype == pl.String
            and name != "id"
        )
        raise InputError(f"No member with a pension is covered by '{offer.cover_text}'.{values}")
    return chosen


@dataclass(frozen=True, eq=False)
class Buyer:
    """A scheme that is offered deals. Offers for the same members share their valuations."""

    position: Position
    whole: Valuation
    one_year: OneYear | Mapping[str, OneYear] | None = None
    """The refits with which the whole was valued, if any."""
    seed: int = 0
    """Draws individual deaths, and the drift of an index."""
    _valued: dict[tuple[bytes, bool], Valuation] = field(default_factory=dict, init=False)

    def valuation_of(self, chosen: Array, *, refitted: bool = False) -> Valuation:
        if chosen.all():
            return self.whole
        if (key := (chosen.tobytes(), refitted)) not in self._valued:
            own = self.position.only(chosen)
            tests = self.one_year if refitted and any(p.population for p in own.parts) else None
            self._valued[key] = value_position(own, one_year=tests, seed=self.seed)
        return self._valued[key]


def judge_quote(buyer: Buyer, offer: Offer) -> Quote:
    """Set an offer against the members that it covers, and the risk with and without it."""
    chosen, whole = covered_members(buyer.position, offer), buyer.whole
    insured, covered = buyer.position.only(chosen), buyer.valuation_of(chosen)
    size = covered.liability.row(0, named=True)
    if not (best := size["mean"]) > 0:
        raise InputError("Nothing is expected to be paid to the covered members.")
    premium = offer.premium or best * (1 + (offer.fee or 0))

    before = _Exposure.of(whole)
    received = covered.paid_outcomes
    if offer.deal == "index-swap":
        trend = covered.trend_liabilities
        received = best + index_payments(insured, trend, offer.drift_sd, buyer.seed)
        after = _with_index_swap(whole, received, premium)
    elif chosen.all():
        nothing = (dict.fromkeys(figures, 0.0) for figures in (before.sds, before.capital))
        after = _Exposure(np.full_like(before.cost, premium), *nothing)
    else:
        after = _Exposure.of(buyer.valuation_of(~chosen, refitted=True), premium)

    loading, centre = premium / best - 1, insured.with_rates(central)
    factor = implied_mortality(centre, loading)
    risk = _side_by_side("source", before.sds, after.sds)
    capital = _side_by_side("measure", before.measures, after.measures)
    freed = capital["before"][0] - capital["after"][0]
    figures = {
        "pensions": size["pensions"],
        "best_estimate": best,
        "premium": premium,
        "loading": loading,
        "implied_spread": implied_spread(covered.discounting, premium),
        "life_expectancy": life_expectancy_at_65(centre),
        "implied_life_expectancy": factor and life_expectancy_at_65(centre, factor),
        "chance_of_gain": (received > premium).mean(),
        "sd_before": before.sds["total"],
        "sd_after": after.sds["total"],
        "risk_removed": risk["removed"][-1],
        "capital_before": capital["before"][0],
        "capital_after": capital["after"][0],
        "cost_of_capital_freed": (premium - best) / freed if freed > _NO_RISK * best else None,
    }
    about = {"deal": offer.deal, "cover": offer.cover_text, "members": size["members"]}
    summary = pl.DataFrame([about | figures], schema_overrides=dict.fromkeys(figures, pl.Float64))
    return Quote(
        summary,
        risk,
        capital,
        _outcomes(before.cost, after.cost),
        before.cost,
        after.cost,
        _warnings(offer, loading, covered),
    )
