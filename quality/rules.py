"""The quality rules. Each becomes one expectation on one column of `frames.py`."""

from dataclasses import dataclass
from typing import Literal

from ..models.findings import Severity
from ..models.plausibility import LARGEST_GAP, OLD_AGE_RATES

# Errors that rest on a statistical test, which sound but unusual data can fail.
WaivableRule = Literal["different_units", "different_populations"]
FrameName = Literal["rows", "counts", "cells", "years", "population"]


@dataclass(frozen=True)
class Rule:
    name: str
    severity: Severity
    frame: FrameName
    column: str
    description: str
    message: str
    """Formatted with the worst row's columns, and `where` for the whole group."""
    low: float | None = None
    high: float | None = None
    expect: Literal["between", "null", "unique"] = "between"
    reach: int = 1
    """Failing cells up to this many years and ages apart make one finding."""
    join_sexes: bool = False


@dataclass(frozen=True)
class Suite:
    name: str
    description: str
    blocking: bool
    rules: tuple[Rule, ...]


EVERYWHERE = 1000
MANY_DEATHS = 10
READER_SUITE = "structure"
"""The suite under which the reader's own findings are reported."""

_STRUCTURE = (
    Rule(
        "non_numeric_value", "error", "rows", "unreadable",
        "Every count is a number or is marked as missing.",
        "{place}: {unreadable} ({measure}, {where}). Correct the file.",
        expect="null",
    ),
    Rule(
        "negative_value", "error", "rows", "value",
        "No count is negative.",
        "{place}: {value:,.2f} is negative ({measure}, {where}). Correct the file.",
        low=0,
    ),
    Rule(
        "duplicate_cell", "error", "rows", "cell",
        "Each measure, sex, year and age is given once.",
        "{place}: a duplicate row gives the {measure} twice ({where}). Remove one.",
        expect="unique",
    ),
    Rule(
        "absent_cell", "error", "counts", "absent",
        "The sexes and ages that are given have deaths and exposure in consecutive years.",
        "No {measure} given for {where}. Add the counts, or mark the whole year as missing "
        "with `.`.",
        high=0,
    ),
    Rule(
        "no_data", "error", "population", "usable_years",
        "At least one year has counts for each sex that is given.",
        "No year has deaths and exposure for each sex.",
        low=1,
    ),
)  # fmt: skip

_CONSISTENCY = (
    Rule(
        "deaths_without_exposure", "error", "cells", "deaths_without_exposure",
        "Below the oldest ages, there are no deaths where exposure is zero.",
        "{deaths:,.2f} deaths have no exposure ({where}). Correct the exposure.",
        high=0,
    ),
    Rule(
        "no_deaths", "error", "years", "never_deaths",
        "Each sex that is given has deaths in some year.",
        "No deaths are recorded ({where}), so there is no life expectancy. Join the population "
        "to others, or give more years.",
        high=0, reach=EVERYWHERE, join_sexes=True,
    ),
    Rule(
        "swapped_counts", "error", "years", "swapped_rate",
        "A year has fewer deaths than person-years.",
        "Deaths are {swapped_rate:,.0f} times the exposure ({where}): the two are swapped.",
        high=1, reach=EVERYWHERE, join_sexes=True,
    ),
    Rule(
        "different_units", "error", "years", "old_age_rate",
        "The death rate at ages 85 and over is one that a population can have.",
        "The death rate at ages 85 and over is {old_age_rate:.3g} ({where}). Deaths and exposures "
        "are in different units or of different populations; give persons and person-years.",
        low=OLD_AGE_RATES[0], high=OLD_AGE_RATES[1], reach=EVERYWHERE, join_sexes=True,
    ),
    Rule(
        "different_populations", "error", "population", "mismatch",
        "Deaths and exposures show the same cohorts.",
        "Deaths and exposures are of different populations: old cohorts do not shrink by their "
        "deaths, and large and small cohorts do not match. Check where each came from; if "
        "they are right, waive this rule in the settings.",
        high=1,
    ),
)  # fmt: skip

_EXPOSURES = (
    Rule(
        "exposure_jump", "warning", "cells", "exposure_jump",
        "Exposure follows on from the same cohort's a year earlier, less its deaths.",
        "Exposure jumps along a cohort ({where}): {exposure:,.0f} is {jump_ratio:.2f} times what "
        "the cohort's adjacent year implies.",
        high=1, reach=3,
    ),
    Rule(
        "territory_break", "warning", "years", "territory_jump",
        "From one year to the next, young and old cohorts do not all grow or shrink at once.",
        "The population changes by {territory_change:+.0%} beyond its deaths, at all adult ages "
        "({where}): a break in territory or coverage. Rates before and after are of different "
        "people; `first_year` can leave the earlier ones out of a fit.",
        high=1, join_sexes=True,
    ),
    Rule(
        "cohort_anomaly", "warning", "cells", "cohort_anomaly",
        "No cohort's death rates are out of line with its neighbours' year after year.",
        "{cohorts} out of line with the neighbours ({where}): the rates of {cohort} differ by "
        "{concavity:+.1%}. Uneven births within a year distort exposure in this way.",
        high=1, reach=2, join_sexes=True,
    ),
    Rule(
        "cohort_accounting", "warning", "population", "accounting_gap",
        "At ages 80 to 89, cohorts shrink by their deaths.",
        "At ages 80 to 89, cohorts do not shrink by their deaths (log ratio {accounting_gap:.2f}). "
        "Check that deaths and exposures cover the same people, in the same units.",
        high=LARGEST_GAP,
    ),
    Rule(
        "zero_exposure_at_oldest_ages", "info", "cells", "oldest_without_exposure",
        "Somebody is alive at each of the oldest ages.",
        "Exposure is zero at the oldest ages ({where}). Life tables use a fitted curve there.",
        high=0, reach=EVERYWHERE,
    ),
)  # fmt: skip

_COUNTS = (
    Rule(
        "unexpected_zero_deaths", "warning", "cells", "expected_at_zero",
        "There are deaths wherever the neighbouring cells imply ten or more.",
        "No deaths where about {expected_at_zero:,.0f} are expected ({where}).",
        high=MANY_DEATHS,
    ),
    Rule(
        "year_without_deaths", "warning", "years", "deathless",
        "Each year has deaths.",
        "No deaths are recorded at any age ({where}), so there is no life table for that year.",
        high=0, reach=EVERYWHERE,
    ),
    Rule(
        "age_heaping", "warning", "years", "heaping",
        "Ages that end in 0 or 5 hold no more than their neighbours.",
        "Age heaping ({where}): round ages hold {heaped_deaths:+.0%} deaths and "
        "{heaped_exposure:+.0%} exposure against their neighbours. Ages are misreported, which "
        "biases life expectancy. Counts in five-year groups lessen it.",
        high=1, reach=EVERYWHERE, join_sexes=True,
    ),
    Rule(
        "sexes_do_not_sum", "warning", "counts", "total_gap",
        "Females and males sum to the total, where one is given.",
        "Female and male {measure} differ from the total by {total_gap:,.2f} ({where}).",
        high=0, reach=2, join_sexes=True,
    ),
    Rule(
        "sexes_swapped", "warning", "years", "women_higher",
        "Women's adult mortality is not well above men's.",
        "Women's mortality at ages 20 to 79 is {sex_ratio:.2f} times men's ({where}). Check that "
        "the sexes are not swapped.",
        high=0, reach=EVERYWHERE, join_sexes=True,
    ),
    Rule(
        "mortality_shock", "warning", "years", "shock",
        "No year's mortality is far from that of the years before it.",
        "Mortality is {excess:+.0%} from the level of the years before ({where}).",
        high=1, reach=2, join_sexes=True,
    ),
    Rule(
        "rate_above_one", "warning", "cells", "young_rate",
        "Below the oldest ages, death rates are at most 1.",
        "The death rate is {young_rate:.2f} ({where}).",
        high=1, reach=3,
    ),
    Rule(
        "missing_at_oldest_ages", "warning", "counts", "oldest_missing",
        "No count at ages 100 and over is marked as missing.",
        "The {measure} at the oldest ages are marked as missing ({where}). Those cells carry no "
        "weight.",
        high=0, reach=EVERYWHERE,
    ),
    Rule(
        "zero_deaths", "info", "cells", "few_expected_at_zero",
        "There are deaths at every age with exposure.",
        "No deaths where few are expected ({where}).",
        high=0, reach=EVERYWHERE,
    ),
    Rule(
        "rate_above_one_at_oldest_ages", "info", "cells", "oldest_rate",
        "At the oldest ages, death rates are at most 1.",
        "Death rates exceed 1 at the oldest ages ({where}). Life tables use a fitted curve there.",
        high=1, reach=EVERYWHERE,
    ),
    Rule(
        "missing_years", "info", "years", "missing",
        "No year is marked as missing.",
        "The source marks whole years as missing ({where}).",
        high=0, join_sexes=True,
    ),
)  # fmt: skip

_REVISIONS = (
    Rule(
        "large_revision", "warning", "counts", "revision",
        "No count has changed much since the last release.",
        "Large revision of {measure} since the last release ({where}): from {before:,.2f} to "
        "{count:,.2f}.",
        high=1, reach=10,
    ),
    Rule(
        "years_withdrawn", "warning", "population", "years_withdrawn",
        "Every year of the last release is still there.",
        "{years_withdrawn} of the last release's years are gone. Check that the files are whole "
        "and are the newer ones.",
        high=0,
    ),
    Rule(
        "ages_withdrawn", "warning", "population", "ages_withdrawn",
        "Every sex and age of the last release is still there.",
        "The data are now of {coverage} only, and the last release had more. Check that no file "
        "is missing.",
        high=0,
    ),
)  # fmt: skip

SUITES: dict[str, Suite] = {
    suite.name: suite
    for suite in (
        Suite("structure", "The files are whole, with one valid count a cell.", True, _STRUCTURE),
        Suite("consistency", "Deaths and exposures belong together.", True, _CONSISTENCY),
        Suite("exposures", "Exposures follow their cohorts.", False, _EXPOSURES),
        Suite("counts", "No unlikely zeros, totals or shocks.", False, _COUNTS),
        Suite("revisions", "History is close to that of the last release.", False, _REVISIONS),
    )
}
