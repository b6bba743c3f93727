"""What each member is promised in each year, if the lives last.

A member between two whole ages is a weighted mix of both, and likewise for the retirement age, so
a member has up to three rows. Rows of one sex, whole age and table form a schedule.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from ..axes import SEXES, Array
from ..bases.basis import ROLES, Role
from ..bases.rating import at_ages
from ..errors import InputError
from .accruals import Accrual, accruals
from .measures import LIMITING_AGE
from .members import CATEGORIES, NOT_RETIRED, SURVIVORS, Benefits, Members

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
    role: Role = "pensioner"
    """The table that the members are on once they are paid."""
    uneven: Mapping[float, "Schedule"] = field(default_factory=dict)
    """If a year's instalments differ: the yearly amounts to value at each offset."""
    accruals: Sequence[Accrual] = ()
    """The parts of the pension that have increases of their own."""
    category: Array = field(default_factory=lambda: np.empty(0))
    """Each row's place in `CATEGORIES`."""
    retires_earlier: Array = field(default_factory=lambda: np.empty(0))
    """Whether the row's member retires in the year before its whole `deferral` ends."""
    first_increase: float = 1.0

    def at(self, offset: float) -> "Schedule":
        return self.uneven.get(offset, self)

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


def _spouse_shares(members: Members, benefits: Benefits, category: pl.Expr) -> pl.Expr:
    """Times the chance that there is a spouse, which a spouse's age makes certain."""
    ages = members.table["age"].to_numpy()
    female, male = (pl.Series(at_ages(benefits.married, sex, ages)) for sex in (0, 1))
    assumed = pl.when(pl.col("sex") == SEXES[0]).then(female).otherwise(male)
    chance = pl.when(pl.col("spouse_age").is_null()).then(assumed).otherwise(1.0)
    usual = pl.when(category.is_in(SURVIVORS)).then(0.0).otherwise(benefits.spouse_share)
    return pl.col("spouse_share").fill_null(usual) * pl.col("spouse_chance").fill_null(chance)


def member_terms(members: Members, benefits: Benefits) -> pl.DataFrame:
    """One row a member, with every default filled in. Times are in years from now."""
    age, retirement = pl.col("age"), pl.col("retirement_age")
    category = pl.lit(members.categories)
    sex, spouse_sex = (
        pl.col(name).cast(pl.Enum(SEXES)).to_physical().cast(pl.Int64)
        for name in ("sex", "spouse_sex")
    )
    spouse_sex = spouse_sex.fill_null(1 - sex)
    usual_gap = benefits.husband_older_by * (spouse_sex - sex)
    deferred = category.is_in(NOT_RETIRED)
    waiting = deferred & (retirement > age)
    period = pl.col("guarantee_years").fill_null(benefits.guarantee_years)
    left = pl.col("guarantee_left").fill_null((period - (age - retirement)).clip(0)).fill_null(0)
    is_young = (category == "child") & (age < benefits.child_end_age)
    usual_end = pl.lit(benefits.end_age, pl.Float64)
    end = pl.coalesce("end_age", usual_end, pl.when(is_young).then(benefits.child_end_age))
    place = category.to_physical().cast(pl.Int64)
    return members.table.select(
        age,
        "escalation",
        pl.col("lump_sum", "death_lump_sum").fill_null(0),
        pl.col("multiplier").fill_null(1),
        spouse_share=_spouse_shares(members, benefits, category),
        member=pl.int_range(pl.len()),
        category=place,
        paid_as=pl.when(deferred).then(CATEGORIES.index("pensioner")).otherwise(place),
        sex=sex,
        spouse_sex=spouse_sex,
        exact_age=age,
        deferred=deferred,
        wait=pl.when(waiting).then(retirement - age).otherwise(0.0),
        stop=(end - age).fill_null(np.inf),
        first_increase=pl.lit(members.first_increase(benefits.increase_month)),
        retirement_age=pl.when(waiting).then(retirement).otherwise(0.0),
        guarantee=pl.when(deferred).then(period).otherwise(left),
        gap=(pl.col("spouse_age") - age).round().cast(pl.Int64).fill_null(usual_gap),
    ).hstack(pl.DataFrame(_tranche_amounts(members, benefits)))


def member_rows(members: Members, benefits: Benefits) -> pl.DataFrame:
    """The members' terms at whole ages."""
    age, retirement = pl.col("age"), pl.col("retirement_age")
    rows = _between_whole_years(member_terms(members, benefits)).with_columns(
        spouse_age=(age + pl.col("gap")).clip(0, LIMITING_AGE),
        deferral=(retirement - age).clip(0),
        retires_earlier=(retirement - age).clip(0) > pl.col("wait") + 1e-9,
    )
    return rows.sort("sex", "age", maintain_order=True)


def _brought_forward(
    column: dict[str, Array], benefits: Benefits, due: Array, lump_sums: Array
) -> Array | None:
    """Mixing two whole deferrals spreads a payment over the anniversaries on either side of it.

    That is right for its value, but the cash falls in one year: the one between them.
    """
    part = np.round(column["wait"] % 1, 9) % 1
    if not part.any():
        return None
    rounded_up, m = column["retires_earlier"], benefits.frequency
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

    parts, accrued = accruals(column, benefits, years)
    due = accrued * (paid_for >= 0)
    inherited = accrued if benefits.spouse_before_retirement else due
    inherited = inherited * column["spouse_share"][:, None]
    lump_sums = np.sum([part.lump_sums for part in parts], axis=0)
    if benefits.commutation:
        due *= 1 - benefits.commutation * deferred[:, None]
    moved = _brought_forward(column, benefits, benefits.over_the_year(due), lump_sums)

    guaranteed = death_benefits = None
    if column["guarantee"].any():
        guaranteed = due * np.clip(column["guarantee"][:, None] - paid_for, 0, 1)
        due -= guaranteed
    if column["death_lump_sum"].any():
        covered = (paid_for < 0) | ~deferred[:, None]
        covered = covered * np.clip(column["stop"][:, None] - years, 0, 1)
        death_benefits = (weight * column["death_lump_sum"])[:, None] * covered
    spouse = column["spouse_sex"] * _AGES + column["spouse_age"]
    whole = Schedule(
        sex=int(column["sex"][0]),
        age=age,
        member=column["member"],
        weight=weight,
        multiplier=column["multiplier"],
        deferral=deferral,
        spouse=np.where(married, spouse, NO_SPOUSE),
        pensions=benefits.over_the_year(due),
        spouse_pensions=benefits.over_the_year(inherited),
        guaranteed=None if guaranteed is None else benefits.over_the_year(guaranteed),
        lump_sums=_unless_zero(lump_sums),
        death_benefits=death_benefits,
        brought_forward=moved,
        role=ROLES[CATEGORIES[column["paid_as"][0]]],
        accruals=parts,
        category=column["category"],
        retires_earlier=column["retires_earlier"],
        first_increase=float(column["first_increase"][0]),
    )
    if len(due) == 1:
        return whole
    uneven = {
        offset: replace(
            whole,
            pensions=due[i],
            spouse_pensions=inherited[i],
            guaranteed=None if guaranteed is None else guaranteed[i],
        )
        for i, offset in enumerate(benefits.offsets)
    }
    return replace(whole, uneven=uneven)


def schedules(rows: pl.DataFrame, benefits: Benefits, by_deferral: bool) -> Iterator[Schedule]:
    """One at a time, as they are large. `by_deferral` is for mortality that changes on retiring."""
    keys = ["sex", "age", "paid_as", *["deferral"] * by_deferral]
    return (_schedule(part, benefits) for part in rows.partition_by(keys))
