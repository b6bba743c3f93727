"""A valuation's assumptions in words."""

import calendar
from collections.abc import Mapping

import polars as pl

from ...models.axes import SEXES
from ...models.bases.base_table import by_sex
from ...models.bases.basis import MortalityBasis
from ...models.bases.rating import BySexAndAge
from ...models.pensions.increases import MAIN_INDEX
from ...models.pensions.lifelines import Rates
from ...models.pensions.members import Benefits, Members
from .bases import LoadedBasis
from .payment_terms import rate_text
from .scheme_inputs import LoadedScheme


def _mortality_rows(rates: Rates, loaded: LoadedBasis) -> dict[str, str]:
    rows = {}
    if isinstance(rates, MortalityBasis):
        roles = ("Base table", "Table before retirement", "Table of spouses")
        for role, table in zip(
            roles, (rates.table, rates.before_retirement, rates.spouses), strict=True
        ):
            if table is not None:
                dated = table.base_year and not table.is_generational
                when = f"date {table.base_date}" if table.base_date else f"year {table.base_year}"
                rows[role] = table.name + (f", base {when}" if dated else "")
        rows["Improvement"] = rates.improvement.name if rates.improvement else "none"
        if (by_sex(rates.multiplier) != 1).any() or rates.has_level_risk:
            levels = zip(SEXES, by_sex(rates.multiplier), by_sex(rates.level_sd), strict=True)
            rows["Level of mortality"] = "; ".join(
                f"{sex} {level:.1%} (standard deviation {sd:.1%})" for sex, level, sd in levels
            )
        for name, factors in rates.factors.items():
            rows[f"Rating by {name}"] = "; ".join(f"{k} {v:.0%}" for k, v in factors.items())
    else:
        rows["Mortality"] = f"{rates.population} forecast ({rates.model})"
    if (own := loaded.assumptions) and own.long_term_rate is not None:
        rate = rate_text(own.long_term_rate)
        rows["Long-term improvement"] = f"{rate}, reached after {own.convergence_years} years"
    return rows


def _married_text(married: BySexAndAge) -> str:
    def by_age(shares: Mapping[float, float]) -> str:
        at = " at {:g}" * (len(shares) > 1)
        return ", ".join(f"{share:.0%}{at.format(age)}" for age, share in sorted(shares.items()))

    assert isinstance(married, Mapping)
    return "; ".join(f"{sex} {by_age(shares)}" for sex, shares in married.items())


def _increase_rows(terms: Benefits, has_rest: bool) -> dict[str, str]:
    """The scheme's own increase is left out if every part of every pension has another."""
    rows = {}
    for when, kind in (("in", "escalation"), ("before", "revaluation")):
        name = f"Increase {when} payment"
        rises = {title: getattr(part, kind) for title, part in terms.tranches.items()}
        own = {f"{name}: {title}": rate_text(r) for title, r in rises.items() if r is not None}
        rows |= own
        if has_rest or len(own) < len(rises):
            rows[f"{name}: the rest" if own else name] = rate_text(getattr(terms, kind))
    return rows


def _has_rest(members: Members, terms: Benefits) -> bool:
    """Whether some pension is in no tranche, by more than the rounding of each."""
    rest = pl.col("pension") - pl.sum_horizontal(0, *terms.tranches)
    return not terms.tranches or members.table.select((rest > len(terms.tranches)).any()).item()


def _benefit_rows(terms: Benefits, members: Members) -> dict[str, str]:
    how = "summed one by one" if terms.instalments == "exact" else "by Woolhouse's formula"
    payments = f"{terms.frequency} a year, in {terms.timing}" + f", {how}" * (terms.frequency > 1)
    rows = {"Payments": payments, **_increase_rows(terms, _has_rest(members, terms))}
    if terms.increase_month:
        rows["Date of increases"] = f"1 {calendar.month_name[terms.increase_month]}"
    for title, part in terms.tranches.items():
        if part.end_age is not None:
            rows[f"End of payment: {title}"] = f"age {part.end_age:g}"
    if terms.end_age is not None:
        rows["End of payment"] = f"age {terms.end_age:g}"
    if terms.guarantee_years:
        rows["Guarantee"] = f"{terms.guarantee_years:g} years from retirement"
    if terms.lump_sum_multiple:
        rows["Lump sum"] = f"{terms.lump_sum_multiple:g} years of pension"
    if terms.commutation:
        rows["Commutation"] = f"{100 * terms.commutation:g}% at {terms.commutation_factor:g} for 1"
    if terms.spouse_share:
        rows["Spouse's pension, if not given"] = f"{terms.spouse_share:.0%} of the member's"
    if terms.spouse_before_retirement:
        rows["Spouse's pension before retirement"] = "paid"
    if terms.married != 1:
        rows["Proportion married, if not given"] = _married_text(terms.married)
    rows["Spouse's age, if not given"] = f"husband {terms.husband_older_by} years older"
    return rows


def assumption_table(scheme: LoadedScheme) -> pl.DataFrame:
    """The scheme's, and then what differs in each section."""
    position, terms = scheme.position, scheme.benefits
    rows = {"Discount rate": rate_text(position.discount)}
    if spread := scheme.settings.spread:
        rows["Discount rate"] += f", with a spread of {100 * spread:g}% included"
    if terms.inflation is not None:
        for name, curve in terms.inflation.curves.items():
            rows["Inflation" if name == MAIN_INDEX else f"Inflation: {name}"] = rate_text(curve)
        if terms.inflation.volatility:
            rows["Volatility of inflation"] = rate_text(terms.inflation.volatility)
    rows |= _mortality_rows(position.rates, scheme.mortality)
    rows |= _benefit_rows(terms, position.members)
    usual = dict(rows)
    for section, loaded in zip(position.sections, scheme.sections, strict=True):
        own = _benefit_rows(section.applied(terms), position.members)
        if section.rates is not None and loaded.basis is not None:
            own = _mortality_rows(section.rates, loaded.basis) | own
        rows |= {f"{k} ({section.name})": text for k, text in own.items() if text != usual.get(k)}
    return pl.DataFrame({"assumption": list(rows), "value": list(rows.values())})
