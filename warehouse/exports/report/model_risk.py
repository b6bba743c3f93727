"""The rows of a population's model-risk page."""

import polars as pl

from .chart import Scale
from .reading import Rows
from .subject import Row, Subject

# Those who are now 45, as pension schemes' accounts disclose.
YEARS_LATER = 20
_LEAST_SPAN = 0.1


def long_term_rates(rows: Rows, set_id: str) -> dict[str, float]:
    """In percent, by sex."""
    own = rows("long_term_rates", set_id=set_id)
    return {sex: 100 * rate for sex, rate in own["sex", "equivalent_rate"].iter_rows()}


def sensitivity_lines(subject: Subject, rows: Rows) -> list[Row]:
    """Each alternative's changes by sex, in the report's year and twenty years later."""
    found = rows("sensitivities").filter(pl.col("position") > 0)
    year = min([subject.years[0], *found["year"].sort().tail(1)])
    lines: dict[int, Row] = {}
    for row in found.filter(pl.col("year").is_in([year, year + YEARS_LATER])).to_dicts():
        line = lines.setdefault(row["position"], row | {"year": year, "now": {}, "later": {}})
        if not row["problem"]:
            now = row["year"] == year
            before = row["annuity"] - row["annuity_change"]
            line["now" if now else "later"][row["sex"]] = row | {
                "p50": row["ex_change"],
                "annuity_percent": 100 * row["annuity_change"] / before,
            }
    return list(lines.values())


def sensitivity_scale(lines: list[Row]) -> Scale:
    """With no change at its centre."""
    changes = (abs(row["ex_change"]) for line in lines for row in line["now"].values())
    widest = max([_LEAST_SPAN, *changes])
    return Scale((-widest, widest))
