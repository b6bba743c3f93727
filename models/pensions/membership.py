"""What became of the members between two valuations, told by their ids."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..axes import Array
from .accruals import increases_of
from .cash_flows import CashFlows, total_flows
from .increases import Increase, log_index
from .member_values import member_liabilities
from .members import NOT_RETIRED, RANGES, STATED_CATEGORY, SURVIVORS, Tranche
from .position import Part, Position
from .risk import head_counts
from .schedules import member_terms

CAUSES = ("deaths", "leavers", "retirements", "entrants", "increases", "other")
LEAST_MATCHED = 0.5
"""If a smaller share of the earlier ids is found again, the members have been renumbered."""


def liabilities_of(at: Position) -> tuple[CashFlows, Array]:
    """The cash flows, and each member's mean value."""
    flows, values = [], np.zeros(len(at.members))
    for part in at.parts:
        own, chances = part.scheme.run(part.rates, at.year, with_chances=True)
        values[part.rows] = member_liabilities(
            part.members, part.benefits, at.discount, chances, part.scheme.by_deferral
        )
        flows.append(own)
    return total_flows(flows, at.paths), values


def _grown(part: Part, elapsed: float) -> pl.DataFrame:
    """The columns that time changes, if the members live and all goes as was assumed."""
    benefits, terms = part.benefits, member_terms(part.members, part.benefits)
    wait, own_rate = terms["wait"].to_numpy(), terms["escalation"].to_numpy()
    retires = terms["deferred"].to_numpy() & (wait < elapsed - 1e-9)
    start, end = np.minimum(wait, elapsed), np.full(len(wait), elapsed)
    if benefits.increase_month is not None:
        first = terms["first_increase"][0]
        had = np.floor(elapsed + 1 - first + 1e-9)
        end = np.where(terms["deferred"], np.maximum(had - 1 + first, start), had)

    def index(increase: Increase, times: Array) -> Array:
        logs = log_index(increase, benefits.inflation, int(elapsed) + 2)
        return np.interp(times, np.arange(len(logs)), logs)

    kept, amounts = 1 - benefits.commutation * retires, []
    for i, tranche in enumerate([Tranche(), *benefits.tranches.values()]):
        revaluation, escalation = increases_of(tranche, benefits)
        rise = index(escalation, end) - index(escalation, start)
        if tranche.escalation is None:
            rise = np.where(np.isnan(own_rate), rise, np.log1p(own_rate) * (end - start))
        growth = kept * np.exp(index(revaluation, start) + rise)
        amounts.append(terms[f"tranche {i}"].to_numpy().clip(min=0) * growth)
    in_payment = retires | ~terms["deferred"].to_numpy()
    left = (terms["guarantee"].to_numpy() - (elapsed - start)).clip(min=0)
    categories = part.members.categories.cast(pl.String).scatter(
        np.flatnonzero(retires), "pensioner"
    )
    columns = {
        "row": part.rows,
        STATED_CATEGORY: categories,
        "pension": np.sum(amounts, axis=0),
        **dict(zip(benefits.tranches, amounts[1:], strict=True)),
        "spouse_share": np.minimum(terms["spouse_share"].to_numpy() / kept.clip(min=1e-9), 1),
        "spouse_chance": 1.0,
        "guarantee_left": pl.Series(np.where(in_payment, left, np.nan)).fill_nan(None),
        "lump_sum": terms["lump_sum"] * np.exp(index(benefits.revaluation, start)),
        "death_lump_sum": terms["death_lump_sum"] * ~retires,
        "end_age": pl.Series(terms["stop"] + terms["age"]).replace(np.inf, None),
    }
    return pl.DataFrame(columns)


def survivors(old: Position, later: Position) -> Position:
    """The old members at the later date and on its assumptions, if none had died or left."""
    elapsed = later.year - old.year
    grown = pl.concat((_grown(part, elapsed) for part in old.parts), how="diagonal")
    table = old.members.table.with_columns(
        *grown.sort("row").drop("row"),
        (pl.col("age", "spouse_age") + elapsed).clip(*RANGES["age"]),
    )
    return replace(later, members=replace(later.members, table=table))


def _by_id(at: Position, values: Array) -> pl.DataFrame:
    categories = at.members.categories
    rows = at.members.table.select(
        pl.col("id").cast(pl.String).str.strip_chars().str.strip_chars_start("0"),
        "pension",
        value=values,
        lives=head_counts(at.members),
        waiting=categories.is_in(NOT_RETIRED),
        inherited=categories.is_in(SURVIVORS),
    )
    totals, flags = pl.col("pension", "value").sum(), pl.col("waiting", "inherited").any()
    return rows.group_by("id").agg(totals, pl.col("lives").max(), flags)


def _has_ids(at: Position) -> bool:
    table = at.members.table
    return "id" in table.columns and bool(table["id"].cast(pl.String).fill_null("").ne("").all())


def member_movement(
    old: Position, carried: Position, values: Array, expected: float, overpaid: float
) -> pl.DataFrame | None:
    """For each `cause`, its `members` and the `amount` by which it moved the liability.

    `carried` has the new members on the old assumptions, with their `values`. The amounts add up
    to those values less the `expected` liability, plus what was `overpaid` against expectation.
    """
    if not (_has_ids(old) and _has_ids(carried)):
        return None
    now, then = _by_id(carried, values), _by_id(old, np.zeros(len(old.members)))
    if then["id"].is_in(now["id"].implode()).mean() < LEAST_MATCHED:  # type: ignore[operator]
        return None
    alive = survivors(old, carried)
    before = _by_id(alive, liabilities_of(alive)[1])
    both = before.join(then.select("id", had_waited="waiting"), "id").join(
        now, "id", how="full", suffix="_now"
    )
    was, now_is = pl.col("value"), pl.col("value_now")
    inherits = pl.col("inherited_now") & ~pl.col("inherited").fill_null(False)
    cause = (
        pl.when(now_is.is_null() & (was == 0))
        .then(pl.lit("other"))  # the pension had been due to stop
        .when(now_is.is_null() & pl.col("had_waited"))
        .then(pl.lit("leavers"))
        .when(now_is.is_null() | inherits)
        .then(pl.lit("deaths"))
        .when(was.is_null())
        .then(pl.lit("entrants"))
        .when(pl.col("had_waited") & ~(pl.col("waiting") & pl.col("waiting_now")))
        .then(pl.lit("retirements"))
        .otherwise(pl.lit("increases"))
    )
    repriced = (now_is * (1 - pl.col("pension") / pl.col("pension_now"))).fill_nan(-was)
    change = now_is.fill_null(0) - was.fill_null(0)
    rows = both.with_columns(cause=cause).select(
        "cause",
        members=pl.coalesce("lives", "lives_now"),
        amount=pl.when(pl.col("cause") == "increases").then(repriced).otherwise(change),
    )
    sums = {name: (lives, amount) for name, lives, amount in rows.group_by("cause").sum().rows()}
    lives, amounts = np.array([sums.get(name, (0, 0)) for name in CAUSES], dtype=float).T
    # Some deaths were expected, and only those beyond them release anything.
    amounts[CAUSES.index("deaths")] += before["value"].to_numpy().sum() - expected
    amounts[-1] += values.sum() - expected + overpaid - amounts.sum()
    lives[-1] = lives.sum()
    return pl.DataFrame({"cause": CAUSES, "members": lives.round().astype(int), "amount": amounts})
