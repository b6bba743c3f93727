"""What a scheme's members and its settings leave unsaid, unused or said twice."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ..bases.basis import MortalityBasis
from ..bases.rating import Factors, level_factors, rating
from ..errors import InputError
from .members import Members
from .position import Part, Position
from .schedules import member_terms
from .selection import described, selected

_NO_MULTIPLIER = "--column ignore=multiplier"


def rated_once(members: Members, factors: Factors) -> tuple[Members, list[str]]:
    """Multipliers that repeat the basis's rating factors are left out. Also gives the warnings."""
    table, own = described(members), members.table["multiplier"].fill_null(1).to_numpy()
    if not factors or (own == 1).all():
        return members, []
    names = ", ".join(factors)
    if absent := [name for name in factors if name not in table.columns]:
        raise InputError(
            f"The basis has rating factors by {names}, and the members have multipliers but no "
            f"column {absent[0]!r}, so the same effect may count twice. Add that column: the basis "
            "applies its factors by itself."
        )
    logs = pl.DataFrame({"own": np.log(own), "saved": np.log(rating(table, factors))})
    follows = logs.select(
        (pl.col("own").max() - pl.col("own").min()).over("saved").max() < 0.02,
        closer=(pl.col("own") - pl.col("saved")).std() < pl.col("own").std(),
    )
    if all(follows.row(0)):
        said = (
            f"The members' multipliers repeat the basis's rating factors by {names}, and so were "
            "not used. The factors count once."
        )
        return replace(members, table=members.table.drop("multiplier")), [said]
    return members, [
        f"The members' multipliers were applied on top of the basis's rating factors by {names}. "
        f"If they stand for the same effect, set {_NO_MULTIPLIER}."
    ]


def _unrated(at: Position, part: Part) -> Iterator[str]:
    factors = part.rates.factors if isinstance(part.rates, MortalityBasis) else {}
    for name, levels in factors.items():
        table = described(at.members)[part.rows]
        if name not in table.columns:
            yield (
                f"The basis has rating factors by {name}, but no such column of the members "
                "was read. All are valued at the average."
            )
        elif count := int(np.isnan(level_factors(table[name], levels)).sum()):
            yield f"Members whose {name} has no factor ({count:,}) are valued at the average."


def _unbooked(at: Position) -> Iterator[str]:
    chosen_by = {name for section in at.sections for name in section.where}
    codes = at.members.table.get_column("population", default=pl.Series([None]))
    if "population" not in chosen_by and codes.drop_nulls().n_unique() > 1:
        yield "The members are of several populations, but no section gives any its own rates."


def checked(at: Position) -> tuple[Position, list[str]]:
    """With rating factors counted once, and with all the warnings."""
    rated = (rates.factors for rates in at.all_rates if isinstance(rates, MortalityBasis))
    members, said = rated_once(at.members, next(filter(None, rated), {}))
    at = at if members is at.members else replace(at, members=members)
    return at, [*said, *_unbooked(at), *member_warnings(at)]


def _of_part(part: Part) -> Iterator[str]:
    table, benefits = part.members.table, part.benefits
    children = table.filter(part.members.categories == "child", pl.col("end_age").is_null())
    if benefits.end_age is None and len(children):
        young = int((children["age"] < benefits.child_end_age).sum())
        if young:
            yield (
                f"Children without an end date are paid until {benefits.child_end_age:g}. Give a "
                "column end_date, or set child_end_age."
            )
        if young < len(children):
            yield f"Children past {benefits.child_end_age:g} with no end date are paid for life."
    own_rates = table["escalation"].is_not_null()
    if own_rates.any() and all(t.escalation is not None for t in benefits.tranches.values()):
        untranched = member_terms(part.members, benefits)["tranche 0"].filter(own_rates)
        if (untranched.abs() < 1).all() and benefits.tranches:
            yield "The members' column escalation was not used, since every tranche has its own."


def member_warnings(at: Position, section_names: Sequence[str] = ()) -> list[str]:
    """The sections that are named should each have a member."""
    said = [text for part in at.parts for text in (*_unrated(at, part), *_of_part(part))]
    said += [
        f"No member is in the section {section.name}. Check its `where` against the file."
        for section in at.sections
        if section.name in section_names and not selected(at.members, section.where).any()
    ]
    table = at.members.table
    has_shares = table["spouse_share"].count() or any(p.benefits.spouse_share for p in at.parts)
    assumes = table["spouse_chance"].count() or any(p.benefits.married != 1 for p in at.parts)
    if assumes and not has_shares:
        said.append("No spouse's pension is valued, though some are married. Give --spouse-share.")
    return list(dict.fromkeys(said))


def member_notices(at: Position) -> Iterator[str]:
    if at.benefits.inflation is not None and not any(
        p.benefits.follows_inflation for p in at.parts
    ):
        yield "No increase follows inflation, so it is not used. See --escalation."
    unknown = actives = 0
    for part in at.parts:
        categories, table = part.members.categories, part.members.table
        if part.benefits.guarantee_years:
            undated = table["retirement_age"].is_null() & table["guarantee_left"].is_null()
            unknown += int((undated & (categories == "pensioner")).sum())
        if part.benefits.revaluation == at.benefits.revaluation:
            actives += int((categories == "active").sum())
    if unknown:
        yield (
            f"{unknown:,} members have neither a retirement_age nor a guarantee_left, so their "
            "guarantees are taken to have ended."
        )
    if actives:
        yield (
            "The pensions of active members grow as deferred ones do. To have them "
            "follow salaries, give --salary-growth."
        )
