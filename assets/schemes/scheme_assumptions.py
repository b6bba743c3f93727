"""A valuation's assumptions in words."""

import polars as pl

from ...models.axes import SEXES
from ...models.bases.base_table import by_sex
from ...models.bases.basis import MortalityBasis
from .payment_terms import rate_text
from .scheme_inputs import LoadedScheme


def assumption_table(scheme: LoadedScheme) -> pl.DataFrame:
    position, terms = scheme.position, scheme.benefits
    rows = {"Discount rate": rate_text(position.discount)}
    if terms.inflation is not None:
        rows["Inflation"] = rate_text(terms.inflation.curve)
        if terms.inflation.volatility:
            rows["Volatility of inflation"] = rate_text(terms.inflation.volatility)
    if isinstance(rates := position.rates, MortalityBasis):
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
    else:
        rows["Mortality"] = f"{rates.population} forecast ({rates.model})"
    how = "summed one by one" if terms.instalments == "exact" else "by Woolhouse's formula"
    rows["Payments"] = f"{terms.frequency} a year, in {terms.timing}" + f", {how}" * (
        terms.frequency > 1
    )
    rows["Increase in payment"] = rate_text(terms.escalation)
    rows["Increase before payment"] = rate_text(terms.revaluation)
    for title, part in zip(scheme.settings.tranches, terms.tranches.values(), strict=True):
        for when, rise in (("in", part.escalation), ("before", part.revaluation)):
            if rise is not None:
                rows[f"Increase {when} payment: {title}"] = rate_text(rise)
    if terms.guarantee_years:
        rows["Guarantee"] = f"{terms.guarantee_years:g} years from retirement"
    if terms.lump_sum_multiple:
        rows["Lump sum"] = f"{terms.lump_sum_multiple:g} years of pension"
    if terms.commutation:
        rows["Commutation"] = f"{100 * terms.commutation:g}% at {terms.commutation_factor:g} for 1"
    rows["Spouse's age, if not given"] = f"husband {terms.husband_older_by} years older"
    return pl.DataFrame({"assumption": list(rows), "value": list(rows.values())})
