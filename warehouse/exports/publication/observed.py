"""The tables of what was observed: life expectancy, life tables, rates and excess deaths."""

from collections.abc import Iterator, Sequence

import polars as pl

from ....models.axes import OPEN_AGE
from ....models.errors import InputError
from ....models.published.life_tables import close_at
from ....models.published.settings import PublicationSettings
from ....models.published.standard_populations import TITLES
from ..office_tables import splits_by_age
from .subject import Subject, labelled
from .suppression import suppress, too_few, too_uncertain
from .table import RELIABLE_DEATHS, Heading, Table, with_limits

SERIES_YEARS = 20
_WEEKLY_YEARS = 3
_AREA, _PERIOD = Heading("area", "Area"), Heading("period", "Period")
_SEX, _AGES = Heading("people", "Sex"), Heading("ages", "Age")
_DEATHS = Heading("deaths", "Deaths", 0)
_TABLE = ("population", "sex", "year")
_LAST_AGE = (pl.col("age") + pl.col("width") - 1).fill_null(OPEN_AGE)
_CHANCE = "The limits allow for chance in the number of deaths, not for errors in the population."
_EXCESS = (
    _DEATHS,
    Heading("expected", "Expected deaths", 0),
    *with_limits("excess", "Excess deaths", 0),
    Heading("percent", "Excess as a percentage of expected deaths", 1),
    Heading("stated", "Baseline"),
)


def _recent(years: int) -> pl.Expr:
    return pl.col("year") > pl.max("year").over("population") - years


def _life_table_rows(subject: Subject, span: int, abridged: bool) -> pl.DataFrame:
    """Single ages are for the nation alone."""
    condition, codes = (
        "list_contains(?, population)",
        list(subject.names)[: None if abridged else 1],
    )
    if span == 5:
        return subject.rows(
            "five_year_life_tables", f"{condition} AND abridged = ?", codes, abridged
        )
    view = "abridged_life_tables" if abridged else "complete_life_tables"
    return subject.rows(view, f"{condition} AND span = ?", codes, span)


def _expectancy(subject: Subject, tables: pl.DataFrame) -> Table:
    first = pl.col("age") == pl.min("age").over(_TABLE)
    rows = (
        tables.with_columns(withheld=too_uncertain(pl.sum("exposure").over(_TABLE)))
        .filter(_recent(SERIES_YEARS), first | (pl.col("age") == 65))
        .with_columns(last_age=pl.lit(OPEN_AGE))
    )
    return Table(
        "Life expectancy",
        "Period life expectancy, in years",
        labelled(subject.with_estimated(rows), ("place", "age", "sex", "year")),
        (_AREA, _PERIOD, _SEX, Heading("age", "At age"), *with_limits("ex", "Life expectancy", 2)),
        f"The years still to live at the death rates of the period. {_CHANCE}",
    )


def _life_tables(
    subject: Subject, tables: pl.DataFrame, settings: PublicationSettings, kind: str
) -> Table:
    closed = (close_at(own, settings.closing_age) for own in tables.partition_by("population"))
    rows = subject.with_estimated(pl.concat(closed).with_columns(last_age=_LAST_AGE))
    observed = pl.col("qx_lower").is_not_null()
    uncertain = too_uncertain(pl.sum("exposure").over(_TABLE))
    rows = rows.with_columns(
        pl.when(~uncertain).then(pl.col("ex", "ex_lower", "ex_upper")),
        estimated=pl.col("estimated") | (~observed & pl.col("width").is_not_null()),
        withheld=observed & too_few(settings.suppress_below),
        unreliable=observed & (pl.col("deaths") < RELIABLE_DEATHS),
    )
    headings = (
        Heading("mx", "Death rate (mx)", 6),
        *with_limits("qx", "Probability of dying (qx)", 6),
        Heading("lx", "Survivors of 100,000 (lx)", 0, is_count=False),
        Heading("dx", "Deaths of 100,000 (dx)", 0),
        Heading("person_years", "Years lived (Lx)", 0, is_count=False),
        *with_limits("ex", "Life expectancy (ex)", 2, is_count=False),
    )
    return Table(
        f"{kind} life tables",
        f"{kind} period life tables",
        labelled(rows, ("place", "year", "sex", "age")),
        (_AREA, _PERIOD, _SEX, _AGES, *headings),
        f"By the methods of the Human Mortality Database. {_CHANCE}",
    )


def _splits(
    subject: Subject, tables: pl.DataFrame, years: list[int], since: int | None
) -> Iterator[Table]:
    own = tables.filter(population=subject.code).sort("year", "sex", "age")
    if not (splits := list(splits_by_age(own, years, since))):
        return
    span = own["span"][0]
    earlier = pl.col("other_year").cast(pl.String)
    earlier = (
        pl.format("{} to {}", pl.col("other_year") - span + 1, earlier) if span > 1 else earlier
    )
    is_change = pl.col("comparison") == "change"
    rows = pl.concat(splits).with_columns(
        population=pl.lit(subject.code),
        first_year=pl.col("year") - span + 1,
        last_age=_LAST_AGE,
        against=pl.when(is_change).then(earlier).otherwise(pl.lit("Males")),
    )
    yield Table(
        "Differences by age",
        "Differences in life expectancy, by the ages at which they arise",
        labelled(subject.with_estimated(rows), ("comparison", "year", "sex", "age")),
        (
            _PERIOD,
            _SEX,
            Heading("against", "Compared with"),
            _AGES,
            Heading("contribution", "Years", 3),
        ),
        "By Arriaga's method, averaged over both directions. The ages sum to the difference.",
    )


def life_tables(
    subject: Subject, settings: PublicationSettings, years: Sequence[int] | None, since: int | None
) -> Iterator[Table]:
    """Of `years`, or else of each area's last."""
    abridged = _life_table_rows(subject, settings.span, abridged=True)
    held = sorted(set(abridged.filter(population=subject.code)["year"]))
    if lacking := [year for year in (*(years or ()), since) if year and year not in held]:
        raise InputError(
            f"{subject.code} has no life table with a span of {settings.span} that ends in "
            f"{lacking[0]}. " + (f"They end in {held[0]} to {held[-1]}." if held else "Shorten it.")
        )
    if not held:
        return
    chosen = pl.col("year").is_in(list(years)) if years else _recent(1)
    complete = _life_table_rows(subject, settings.span, abridged=False)
    yield _expectancy(subject, abridged)
    yield _life_tables(subject, complete.filter(chosen), settings, "Complete")
    yield _life_tables(subject, abridged.filter(chosen), settings, "Abridged")
    yield from _splits(subject, abridged, list(years or held[-1:]), since)


def _standardised(subject: Subject, view: str, settings: PublicationSettings) -> pl.DataFrame:
    rows = subject.rows(view, "span = ? AND age_group <> '65+'", settings.span)
    rows = subject.with_estimated(rows.filter(_recent(SERIES_YEARS)))
    rows = labelled(rows, ("place", "last_age", "sex", "year"))
    return suppress(rows, settings.suppress_below, ("sex", "age_group", "population"), ("year",))


def standardised(subject: Subject, settings: PublicationSettings) -> Iterator[Table]:
    labels = (_AREA, _PERIOD, _SEX, _AGES, _DEATHS)
    if len(rates := _standardised(subject, "standardised_rates", settings)):
        yield Table(
            "Standardised rates",
            "Age-standardised death rates, per 100,000 people a year",
            rates,
            (
                *labels,
                Heading("crude_rate", "Crude rate", 1),
                *with_limits("rate", "Standardised rate", 1),
            ),
            f"Standardised to {TITLES[rates['standard'][0]]}, with Dobson's limits. A rate needs "
            "ten deaths, and people in every age group.",
        )
    if len(ratios := _standardised(subject, "standardised_ratios", settings)):
        yield Table(
            "Mortality ratios",
            "Standardised mortality ratios, where the reference is 100",
            ratios.with_columns(
                pl.col("^ratio.*$") * 100, pl.col("reference").replace(subject.names)
            ),
            (
                *labels,
                Heading("expected", "Expected deaths", 0),
                *with_limits("ratio", "Ratio", 1),
                Heading("reference", "Reference"),
            ),
            "Expected deaths are those at the reference's rates by sex and age in the same period. "
            "The limits are Byar's, or exact below ten deaths.",
        )


def _with_baseline(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        percent=100 * pl.col("excess_share"),
        stated=pl.when(pl.col("baseline") == "linear")
        .then(pl.format("Linear trend, {} to {}", "baseline_first_year", "baseline_last_year"))
        .otherwise(pl.format("Forecast from {} ({})", "baseline_last_year", "baseline_model")),
        is_total=pl.col("age_group") == "all",
    )


def excess_deaths(subject: Subject, settings: PublicationSettings) -> Iterator[Table]:
    note = (
        "Excess deaths are those beyond a baseline from before the period, which leaves out shock "
        "years. Limits on both sides of zero mean that the deaths were within the usual range."
    )
    years = _with_baseline(subject.rows("excess_deaths").filter(_recent(SERIES_YEARS // 2)))
    if len(years):
        calendar = years.filter(source="yearly").with_columns(first_year="year")
        years = pl.concat(
            [subject.with_estimated(calendar), years.filter(source="weekly")], how="diagonal"
        ).with_columns(
            first_year="year",
            counted=pl.format("{} ISO weeks", "weeks").fill_null("Calendar year"),
        )
        years = labelled(years, ("place", "source", "year", "sex", "is_total", "age"))
        yield Table(
            "Excess deaths by year",
            "Excess deaths by year, sex and age",
            suppress(
                years,
                settings.suppress_below,
                ("sex", "age_group", "population"),
                ("source", "year"),
            ),
            (_AREA, _PERIOD, Heading("counted", "Counted over"), _SEX, _AGES, *_EXCESS),
            note,
        )
    weeks = subject.rows("weekly_excess_deaths", "age_group = 'all'").filter(_recent(_WEEKLY_YEARS))
    if len(weeks):
        weeks = labelled(_with_baseline(weeks), ("place", "sex", "year", "week"))
        yield Table(
            "Excess deaths by week",
            "Excess deaths by week and sex",
            suppress(weeks, settings.suppress_below, ("sex", "week", "population"), ("year",)),
            (_AREA, Heading("year", "ISO year"), Heading("week", "Week"), _SEX, *_EXCESS),
            note,
        )
