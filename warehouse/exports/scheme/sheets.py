"""What each sheet of the auditor's workbook means, and which of its figures are formulas."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Sheet:
    name: str
    meaning: str
    formulas: Mapping[str, str] = field(default_factory=dict)
    """By column. `[x]` is column x in the same row, and `[^x]` in the row above."""


_SHARE = "/Best_estimate"
_RATIOS = {
    "crude_rate": "[deaths]/[exposure]",
    "ratio": "[deaths]/[expected]",
    "amount_ratio": "[death_amount]/[expected_amount]",
}
FLAT_DISCOUNT = {"discount_factor": "(1+Interest)^(-[time])"}

SHEETS = {
    "basis": Sheet("Basis", "The date, the forecast and the tables that were used."),
    "assumptions": Sheet("Assumptions", "The financial assumptions and the terms of payment."),
    "control_columns": Sheet("Data columns", "How each column of the member file was read."),
    "control_rows": Sheet("Data rows", "What became of each row of the member file."),
    "control_members": Sheet("Data totals", "Totals to agree with the administrator's."),
    "rates": Sheet("Mortality", "Pensioners' central q_x in the year of the valuation."),
    "cohort_qx": Sheet(
        "Cohort rates",
        "The chance of dying in each year from the valuation date, for a life of each age then.",
    ),
    "factors": Sheet(
        "Factors", "Each year's discount factors, and what a pension of 1 now has grown to in it."
    ),
    "annuity": Sheet(
        "Annuity",
        "A pension in payment, valued again by formulas. Type a member's details over the blue.",
    ),
    "life_expectancies": Sheet(
        "Life expectancy", "Years expected from the age shown, on central rates."
    ),
    "cash_flows": Sheet(
        "Cash flows", "Payments in the twelve months from each anniversary, over the paths."
    ),
    "category_cash_flows": Sheet(
        "Cash flows by category",
        "The mean payments that are fixed, and those that follow inflation.",
        {"total": "[fixed]+[linked]"},
    ),
    "discounting": Sheet(
        "Discounting",
        "The mean payment that is valued at each time, in years from the valuation date.",
        {"present_value": "[payment]*[discount_factor]"},
    ),
    "liability": Sheet("Liability", "The mean over the paths, and their percentiles."),
    "duration": Sheet("Duration", "Macaulay's duration in years, over the paths."),
    "equivalent_rate": Sheet("Single rate", "The one discount rate that gives the same liability."),
    "populations": Sheet("Countries", "Each population's liability and capital, and the whole's."),
    "groups": Sheet(
        "Groups", "Each column's groups add up to the whole.", {"share": "[liability]" + _SHARE}
    ),
    "members": Sheet("Members", "Each member's value. This sheet is personal data."),
    "risk": Sheet(
        "Risk",
        "The standard deviation and percentiles of the present value that is actually paid.",
        {"share": "[sd]" + _SHARE},
    ),
    "capital": Sheet(
        "Capital", "Longevity capital above the best estimate.", {"share": "[capital]" + _SHARE}
    ),
    "sensitivities": Sheet(
        "Sensitivities",
        "The liability with one assumption changed.",
        {"effect": "[liability]-Best_estimate", "share": "[effect]" + _SHARE},
    ),
    "term_sensitivities": Sheet(
        "Sensitivities by term", "The effect of 0.01% more on the rate at one term, in years."
    ),
    "movement": Sheet(
        "Movement",
        "From the last valuation to this one. Each step is measured after those above it.",
        {"liability": "[^liability]+[amount]"},
    ),
    "member_movement": Sheet("Membership", "The step called experience, by what members did."),
    "quote": Sheet("Quote", "An insurer's price against the best estimate, and what it buys."),
    "quote_risk": Sheet("Quote risk", "The scheme's standard deviation without and with the deal."),
    "quote_capital": Sheet("Quote capital", "Its longevity capital without and with the deal."),
    "quote_outcomes": Sheet("Quote outcomes", "Percentiles of its cost, with the premium."),
    "bases": Sheet("Other bases", "The same members and benefits on other mortality bases."),
    "experience_study": Sheet("Study", "The dates and choices of the experience study."),
    "experience_credibility": Sheet(
        "Study credibility",
        "The blend of the scheme's ratio with its complement, which sets the level of the basis.",
        {"blend": "[credibility]*[ratio]+(1-[credibility])*[complement]"},
    ),
    "experience_factors": Sheet("Study factors", "Rating factors from a Poisson model."),
    "experience_gompertz": Sheet("Study Gompertz", "Gompertz's law, by maximum likelihood."),
    "experience_smoothing": Sheet("Study smoothing", "The smoothness of the graduation."),
    "experience_tests": Sheet("Study tests", "Tests of fit of the graduation and of the table."),
    "experience_graduation": Sheet(
        "Study graduation",
        "Whittaker-Henderson forces of mortality.",
        {"qx": "1-EXP(-[rate])"},
    ),
    "experience_findings": Sheet("Study findings", "What the checks of the records found."),
}


def sheet_of(table: str) -> Sheet:
    name = table.replace("experience_", "study_", 1).replace("_", " ").capitalize()
    if table.startswith(("experience_total", "experience_by_")):
        meaning = "Actual against expected deaths. A row without an age or year pools small groups."
        return Sheet(name, meaning, _RATIOS)
    return SHEETS.get(table) or Sheet(name, "")
