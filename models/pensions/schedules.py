"""What each member is promised in each year, if the lives last.

A member between two whole ages is a weighted mix of both, and likewise for the retirement age, so
a member has up to three rows. Rows of one sex and whole age form a schedule.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ..axes import SEXES, Array
from ..errors import InputError
from .increases import Increase, log_index
from .measures import LIMITING_AGE
from .members import Benefits, Members

NO_SPOUSE = -1
_AGES = LIMITING_AGE + 1
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Schedule:
    """Amounts are by [row, year] or by [row], and include the row's weight."""

    sex: int
    age: int
    member: Array
    """Each row's place among the members."""
    weight: Array
    multiplier: Array
    deferral: Array
    spouse: Array
    """A code for the spouse's sex and age, or `NO_SPOUSE`."""
    pensions: Array
    """Due if the member is alive."""
    spouse_pensions: Array
    """Due if the member has died and the spouse is alive."""
    guaranteed: Array | None
    """Due if the member lived to retire."""
    lump_sums: Array | None
    """Due on retiring."""
    death_benefits: Array | None
    """Due on dying in the year."""
    brought_forward: Array | None
    """By [row, anniversary]: valued there, but paid to a living member in the year before."""

    @cached_property
    def spouses(self) -> dict[tuple[int, int], Array]:
        """The rows that have a spouse of each sex and age.

        A few ages between them that nobody has are included, so that their rates lie side by side.
        """
        order = np.argsort(self.spouse, kind="stable")
        codes = np.unique(self.spouse[self.spouse != NO_SPOUSE])
        if len(codes) and np.ptp(codes) < 2 * len(codes) and not np.ptp(codes // _AGES):
            codes = np.arange(codes[0], codes[-1] + 1)
        starts, ends = (np.searchsorted(self.spouse[order], codes + i).tolist() for i in (0, 1))
        return {
            divmod(code, _AGES): order[start:end]
            for code, start, end in zip(codes.tolist(), starts, ends, strict=True)
        }


def _between_whole_years(rows: pl.DataFrame) -> pl.DataFrame:
    """Share each member among the neighbouring pairs of whole age and retirement age.

    The two are rounded up together as far as their fractions allow. Rounding each by itself
    would defer part of a pension that is about to start.
    """
    age, retirement = pl.col("age"), pl.col("retirement_age")
    both = pl.min_horizontal(age % 1, retirement % 1)
    shares = {
        (0, 0): 1 - pl.max_horizontal(age % 1, retirement % 1),
        (1, 0): age % 1 - both,
        (0, 1): retirement % 1 - both,
        (1, 1): both,
    }
    return pl.concat(
        rows.filter(share > 0).with_columns(
            age.floor().cast(pl.Int64) + older,
            retirement.floor().cast(pl.Int64) + later,
            weight=share,
        )
        for (older, later), share in shares.items()
    )


def _tranche_amounts(members: Members, benefits: Benefits) -> dict[str, Array]:
    """The part of the pension that is in no tranche, and then each tranche."""
    if absent := [name for name in benefits.tranches if name not in members.table.columns]:
        raise InputError(f"The members need a column for the tranche {absent[0]!r}.")
    parts = [
        members.table[name].cast(pl.Float64).fill_null(0).to_numpy() for name in benefits.tranches
    ]
    pension = members.table["pension"].to_numpy()
    rest = pension - sum(parts)
    # Each part may have been rounded to a whole unit of money.
    slack = np.minimum(0.5 * len(parts), 0.01 * pension) + _ROUNDING
    if len(wrong := np.flatnonzero(~((rest >= -slack) & (np.min([pension, *parts], axis=0) >= 0)))):
        raise InputError(
            f"Member {wrong[0] + 1}: the tranches must be 0 or more, and together no more than "
            "the pension, which is their total."
        )
    return {f"tranche {i}": part for i, part in enumerate([rest, *parts])}


def member_rows(members: Members, benefits: Benefits) -> pl.DataFrame:
    """The members at whole ages, with every default filled in."""
    age, retirement = pl.col("age"), pl.col("retirement_age")
    sex, spouse_sex = (
        pl.col(name).cast(pl.Enum(SEXES)).to_physical().cast(pl.Int64)
        for name in ("sex", "spouse_sex")
    )
    spouse_sex = spouse_sex.fill_null(1 - sex)
    usual_gap = benefits.husband_older_by * (spouse_sex - sex)
    deferred = (retirement > age).fill_null(False)
    period = pl.col("guarantee_years").fill_null(benefits.guarantee_years)
    left = pl.col("guarantee_left").fill_null((period - (age - retirement)).clip(0)).fill_null(0)
    rows = members.table.select(
        age,
        "escalation",
        pl.col("spouse_share", "lump_sum", "death_lump_sum").fill_null(0),
        pl.col("multiplier").fill_null(1),
        member=pl.int_range(pl.len()),
        sex=sex,
        spouse_sex=spouse_sex,
        deferred=deferred,
        wait=pl.when(deferred).then(retirement - age).otherwise(0.0),
        retirement_age=pl.when(deferred).then(retirement).otherwise(0.0),
        guarantee=pl.when(deferred).then(period).otherwise(left),
        gap=(pl.col("spouse_age") - age).round().cast(pl.Int64).fill_null(usual_gap),
    ).hstack(pl.DataFrame(_tranche_amounts(members, benefits)))
    rows = _between_whole_years(rows).with_columns(
        spouse_age=(age + pl.col("gap")).clip(0, LIMITING_AGE), deferral=(retirement - age).clip(0)
    )
    return rows.sort("sex", "age", maintain_order=True)


def _accrued(column: dict[str, Array], benefits: Benefits, years: Array) -> Array:
    """The pension by [row, year]: revalued until retirement, and increased from then on."""

    def index(increase: Increase | None, usual: Increase) -> Array:
        chosen = usual if increase is None else increase
        return log_index(chosen, benefits.inflation, LIMITING_AGE)

    deferrals, which = np.unique(column["deferral"], return_inverse=True)
    before, after = np.minimum(years, deferrals[:, None]), np.maximum(years, deferrals[:, None])
    accrued = np.zeros((len(which), len(years)))
    for i, tranche in enumerate([None, *benefits.tranches.values()]):
        amounts = column["weight"] * column[f"tranche {i}"]
        revalued = index(tranche and tranche.revaluation, benefits.revaluation)[before]
        rising = index(tranche and tranche.escalation, benefits.escalation)
        growth = np.exp(revalued + rising[after] - rising[deferrals, None])[which]
        own = np.flatnonzero(~np.isnan(column["escalation"]))
        if len(own) and (tranche is None or tranche.escalation is None):
            paid_for = (after - deferrals[:, None])[which[own]]
            rise = np.log1p(column["escalation"][own, None]) * paid_for
            growth[own] = np.exp(revalued[which[own]] + rise)
        growth *= amounts[:, None]
        accrued += growth
    return accrued


def _brought_forward(
    column: dict[str, Array], benefits: Benefits, due: Array, lump_sums: Array
) -> Array | None:
    """Mixing two whole deferrals spreads a payment over the anniversaries on either side of it.

    That is right for its value, but the cash falls in one year: the one between them.
    """
    part = np.round(column["wait"] % 1, 9) % 1
    if not part.any():
        return None
    rounded_up, m = column["deferral"] > column["wait"] + 1e-9, benefits.frequency
    whole = np.ceil if benefits.timing == "advance" else np.floor
    missing = whole(np.round((1 - part) * m, 6)) / m - (1 - part)
    moved = np.zeros((len(due), due.shape[1] + 1))
    if benefits.timing == "advance":
        moved[:, :-1] = due * (rounded_up * missing / np.maximum(part, 1e-9))[:, None]
    else:
        moved[:, 1:] = due * (~rounded_up * missing / (1 - part))[:, None]
    moved[np.arange(len(due)), column["deferral"]] += rounded_up * lump_sums
    return moved


def _unless_zero(amounts: Array) -> Array | None:
    return amounts if amounts.any() else None


def _schedule(rows: pl.DataFrame, benefits: Benefits) -> Schedule:
    column = {name: rows[name].to_numpy() for name in rows.columns}
    age, married = int(column["age"][0]), column["spouse_share"] > 0
    deferral, deferred, weight = column["deferral"], column["deferred"], column["weight"]
    last = LIMITING_AGE - column["spouse_age"][married].min(initial=age)
    years = np.arange(min(max(last, (deferral + column["guarantee"]).max()), LIMITING_AGE) // 1 + 1)
    years = years.astype(int)
    paid_for = years - deferral[:, None]

    accrued = _accrued(column, benefits, years)
    due = accrued * (paid_for >= 0)
    inherited = accrued if benefits.spouse_before_retirement else due
    inherited = inherited * column["spouse_share"][:, None]
    revalued = np.exp(log_index(benefits.revaluation, benefits.inflation, LIMITING_AGE))
    multiple = benefits.lump_sum_multiple + benefits.commutation * benefits.commutation_factor
    lump_sums = weight * column["lump_sum"] * revalued[deferral]
    lump_sums = deferred * (lump_sums + multiple * accrued[np.arange(len(due)), deferral])
    if benefits.commutation:
        due *= 1 - benefits.commutation * deferred[:, None]
    moved = _brought_forward(column, benefits, due, lump_sums)

    guaranteed = death_benefits = None
    if column["guarantee"].any():
        guaranteed = due * np.clip(column["guarantee"][:, None] - paid_for, 0, 1)
        due -= guaranteed
    if column["death_lump_sum"].any():
        covered = (paid_for < 0) | ~deferred[:, None]
        death_benefits = (weight * column["death_lump_sum"])[:, None] * covered
    spouse = column["spouse_sex"] * _AGES + column["spouse_age"]
    return Schedule(
        sex=int(column["sex"][0]),
        age=age,
        member=column["member"],
        weight=weight,
        multiplier=column["multiplier"],
        deferral=deferral,
        spouse=np.where(married, spouse, NO_SPOUSE),
        pensions=due,
        spouse_pensions=inherited,
        guaranteed=guaranteed,
        lump_sums=_unless_zero(lump_sums),
        death_benefits=death_benefits,
        brought_forward=moved,
    )


def schedules(rows: pl.DataFrame, benefits: Benefits, by_deferral: bool) -> Iterator[Schedule]:
    """One at a time, as they are large. `by_deferral` is for mortality that changes on retiring."""
    keys = ["sex", "age", "deferral"] if by_deferral else ["sex", "age"]
    return (_schedule(part, benefits) for part in rows.partition_by(keys))
