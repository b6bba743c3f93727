"""Which years, sexes and ages deaths and exposure have in common, and where the ages end."""

from collections.abc import Iterator

import numpy as np

from ....models.axes import AGES, OPEN_AGE, SEXES, Array
from ....models.count_table import MEASURES, OPTIONAL_AGES, YOUNGEST_LAST_AGE
from ....models.coverage import Coverage
from ....models.findings import Finding
from ....models.life_tables.open_group import YOUNGEST_OPEN_AGE
from ....models.plausibility import territory_jumps
from .measures import start_and_end
from .schedules import Schedules

Pair = tuple[Schedules, Schedules]
"""Deaths and exposure."""

# An open group falls less steeply from the age before than single ages do.
_OPEN_GROUP_EXCESS = 1.3
_FEWEST_TO_TELL = 100
_MOST_MARKED_AGES = 4


def span(values: Array) -> str:
    """Years or ages, such as `1914-1918, 1940`."""
    if not len(values):
        return "none"
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    shown = ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else f"{r[0]}" for r in runs[:6])
    return shown + (" and more" if len(runs) > 6 else "")


def last_age(counts: Schedules) -> int:
    return int(AGES[counts.covered.any(axis=(0, 1))].max(initial=0))


def _looks_open(counts: Schedules) -> bool:
    last = last_age(counts)
    earlier, before, group = counts.counts.at_starts.sum(axis=(0, 1))[np.arange(last - 2, last + 1)]
    is_telling = last >= YOUNGEST_OPEN_AGE and min(earlier, group) > 0 and before > _FEWEST_TO_TELL
    return bool(is_telling and group * earlier > _OPEN_GROUP_EXCESS * before**2)


def with_open_group(
    counts: Schedules, other: Schedules, *, is_count: bool = True
) -> tuple[Schedules, list[Finding]]:
    """Where the last age has no `+`, take it as open if the data bear that out."""
    if (last := last_age(counts)) == OPEN_AGE:
        return counts, []
    start = counts.counts.starts[..., last].max()
    if (other.counts.starts[..., -1] == start).any() or (is_count and _looks_open(counts)):
        return counts.opened(last), []
    if last < OPTIONAL_AGES:
        return counts, []
    message = f"The last age, {last}, has no `+`. It was read as the open group {start}+."
    return counts.opened(last), [Finding("open_age_assumed", "warning", message, age=last)]


def common_years(pair: Pair, years: Array) -> tuple[Array, list[Finding]]:
    """A mask over `years`, from the first to the last that both have."""
    deaths, exposure = (years[counts.has_rows] for counts in pair)
    if not len(exposure):
        message = (
            "Exposure is the mean of the populations at the start and the end of a year, and no "
            "year has both. Give the populations of consecutive years."
        )
        return years < 0, [Finding("no_data", "error", message)]
    both = np.intersect1d(deaths, exposure)
    given = f"Deaths are of {span(deaths)}, and exposure of {span(exposure)}"
    if not len(both):
        return years < 0, [Finding("no_data", "error", f"{given}. Give both for the same years.")]
    kept = (years >= both[0]) & (years <= both[-1])
    if not any(counts.covered[:, ~kept].any() for counts in pair):
        return kept, []
    message = f"{given}. Only {span(years[kept])} is used. If a file was cut off, copy it again."
    return kept, [Finding("years_in_common", "warning", message)]


def common_ages(pair: Pair) -> tuple[Array, list[Finding]]:
    """A mask by [sex, 1, age] of the sexes and ages that both have in some year."""
    deaths, exposure = (Coverage.of(counts.counts.totals) for counts in pair)
    last = min(map(last_age, pair))
    none = np.zeros((len(SEXES), 1, len(AGES)), dtype=bool)
    if deaths.sexes != exposure.sexes:
        message = f"Deaths are of {deaths}, but exposure of {exposure}. Add what is lacking."
        return none, [Finding("absent_cell", "error", message)]
    both = Coverage.of(np.where(deaths.given & exposure.given, 0, np.nan)[:, None])
    if last < YOUNGEST_LAST_AGE or both.first_age > YOUNGEST_OPEN_AGE:
        message = (
            f"The table has the ages {both.first_age} to {last}. To close a life table, Farr needs "
            f"an open group of {YOUNGEST_OPEN_AGE}+ or older, written like `100+`, or all the ages "
            f"{YOUNGEST_OPEN_AGE} to {YOUNGEST_LAST_AGE}."
        )
        return none, [Finding("no_open_age", "error", message, age=last)]
    findings = []
    if not both.is_complete:
        message = f"The data are of {both} only, and so are the tables and forecasts."
        if deaths != exposure:
            message = f"Deaths are of {deaths}, and exposure of {exposure}. {message}"
        findings.append(Finding("partial_population", "warning", message))
    if last < OPEN_AGE:
        whose = "exposures" if last_age(pair[1]) == last else "deaths"
        message = (
            f"The {whose} stop at age {last}, which is not an open group. Life tables follow "
            f"Kannisto's curve above it. If the last age holds everyone older, write it with a `+`."
        )
        findings.append(Finding("no_oldest_ages", "warning", message, age=last))
    return both.given[:, None] & (last >= AGES), findings


def unusable_years(pair: Pair, ages: Array, years: Array) -> tuple[Array, list[Finding]]:
    """By [sex, year]: marked as missing, wholly or in large part, or open too young."""
    wanted, given = ages & (AGES < OPTIONAL_AGES), ages.any(-1)
    empty = np.any([c.marked.any(-1) & ~c.covered.any(-1) for c in pair], axis=0) & given
    marked = (pair[0].marked | pair[1].marked) & wanted
    holed = (marked.sum(-1) > _MOST_MARKED_AGES) | marked[..., YOUNGEST_LAST_AGE + 1 :].any(-1)
    opens = np.array([np.where(c.covered, c.counts.starts, OPEN_AGE)[..., -1] for c in pair]).min(0)
    holed, young = holed & ~empty, (opens < YOUNGEST_OPEN_AGE) & ~empty
    findings = []
    if holed.any():
        message = f"Left out {span(years[holed.any(0)])}, in which ages are marked as missing."
        findings.append(Finding("incomplete_years", "warning", message))
    if young.any():
        is_fatal = (empty | holed | young).any(0)[pair[0].has_rows].all()
        outcome = "" if is_fatal else ", and leaves these years out"
        message = (
            f"The open group {opens[young].max()}+ of {span(years[young.any(0)])} is too young. "
            f"Farr needs {YOUNGEST_OPEN_AGE}+ or older{outcome}."
        )
        findings.append(Finding("no_open_age", "error" if is_fatal else "warning", message))
    return empty | holed | young, findings


def skipped_years(pair: Pair, years: Array, in_years: Array) -> tuple[Array, list[Finding]]:
    """By year: those between the first and the last for which a count has no row at all."""
    skipped = in_years & ~(pair[0].has_rows & pair[1].has_rows)
    message = (
        f"Left out {span(years[skipped])}, for which deaths or exposure are not given. If a file "
        "is lacking, add it."
    )
    return skipped, [Finding("incomplete_years", "warning", message)] if skipped.any() else []


def broken_years(
    laid: dict[str, Schedules], deaths: Schedules, years: Array
) -> tuple[Array, list[Finding]]:
    """By year: whether the populations at its start and its end are of different territories."""
    counts = (*start_and_end(laid["january"], laid["december"]), deaths)
    score, change = territory_jumps(*(c.counts.shared_as(np.ones(c.marked.shape)) for c in counts))
    broken, findings = score > 1, []
    is_fatal = not (deaths.has_rows & ~broken).any()
    for year, jump in zip(years[broken].tolist(), change[broken], strict=True):
        message = (
            f"The population changes by {jump:+.0%} in {year} beyond its deaths, at all adult "
            "ages: a break in territory. The mean of two territories is no exposure, so the year "
            "is left out. The years on either side are of different territories."
        )
        findings.append(
            Finding("territory_break", "error" if is_fatal else "warning", message, year=year)
        )
    return broken, findings


def absent_cells(pair: Pair, wanted: Array, years: Array) -> Iterator[Finding]:
    """`wanted` is by [sex, year, age]."""
    for measure, counts in zip(MEASURES, pair, strict=True):
        for sex, holes in zip(
            SEXES, wanted & ~counts.covered & (AGES < OPTIONAL_AGES), strict=True
        ):
            if holes.any():
                row, age = np.argwhere(holes)[0].tolist()
                message = (
                    f"No {measure} given for {sex}, {span(years[holes.any(1)])}, at ages "
                    f"{span(AGES[holes.any(0)])}. Add the counts, or mark the whole year as "
                    "missing with `.`. If the file was cut off, copy it again."
                )
                place = (sex, int(years[row]), age)
                yield Finding("absent_cell", "error", message, *place, cells=int(holes.sum()))
