"""An experience study: from records or grouped counts to every table of results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from ..axes import SEXES, Sex
from ..bases.rating import Factors, rating
from ..errors import InputError
from ..findings import Finding
from ..pensions.members import OLDEST_MEMBER
from .credibility import PRIOR_SD, Weighting, blend
from .exposure import Counts, between_ages, count_exposure, exact_ages, within
from .factors import rating_factors
from .gompertz import fit_gompertz, spread_over_ages
from .graduation import FEWEST_AGES, FEWEST_DEATHS, graduate
from .groups import as_groups
from .lives import merge_lives
from .rated_basis import Rating, credible_rating
from .ratios import RATING, ROLE, ExpectedRates, actual_against_expected, at_hazard, with_expected
from .records import Period, Records

_ALWAYS = ("sex", "age", "year")
_MISFIT = 0.001
_MOST_UNPRICED = 0.01  # some administrators clear the pension when a member dies
PENSION = "pension"
"""The column of bands that any records with amounts can be grouped by."""


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    by: Sequence[Sequence[str]] = ()
    """Each entry names the columns of one more table of actual against expected."""
    factors: Mapping[str, str | None] = field(default_factory=dict)
    """The rating factors, each with its reference level or None."""
    sex: Sex | None = None
    ages: tuple[int, int] = (0, OLDEST_MEMBER)
    exclude_years: Sequence[int] = ()
    age_band: int = 5
    confidence: float = 0.9
    weighting: Weighting | None = None
    """Of the credibility blend. By default amounts, where their spread is known."""
    prior_sd: float = PRIOR_SD
    smoothing: float | None = None
    pension_increase: float = 0.0
    """Yearly rate that brings the pensions of those who left up to the end of the study."""

    def __post_init__(self) -> None:
        limits = {
            "confidence": (self.confidence, 0.5, 0.999),
            "prior_sd": (self.prior_sd, 0.01, 1),
            "age_band": (self.age_band, 1, 50),
            "pension_increase": (self.pension_increase, -0.1, 0.2),
            "smoothing": (1 if self.smoothing is None else self.smoothing, 0.01, 1e10),
        }
        for name, (value, low, high) in limits.items():
            if not low <= value <= high:
                raise InputError(f"{name} is {value:g}, but must be from {low:g} to {high:g}.")
        if not 0 <= self.ages[0] <= self.ages[1] <= OLDEST_MEMBER:
            raise InputError(f"The ages must rise, within 0 to {OLDEST_MEMBER}: such as 60-95.")
        if self.sex not in (None, *SEXES):
            raise InputError(f"sex is {self.sex!r}; choose female or male.")
        if self.weighting not in (None, "lives", "amounts"):
            raise InputError(f"weighting is {self.weighting!r}; choose lives or amounts.")

    @property
    def columns(self) -> list[str]:
        """Those of the user's own that the study needs."""
        named = [*(name for names in self.by for name in names), *self.factors]
        return [name for name in dict.fromkeys(named) if name not in _ALWAYS]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The results of an experience study, as totals by group. No row is a member's.

    Attributes:
        total: One row: `deaths`, `exposure` in years, `expected`, their `ratio` with its `lower`
            and `upper` bounds, and the same by amounts.
        by: The same by `sex`, `age`, `year` and each grouping that was asked for.
        factors: The Poisson model's multiplier for each level of each rating factor.
        gompertz: The mode and scale of Gompertz's law for each sex.
        graduation: Crude and graduated rates by sex and age.
        smoothing: The graduation's lambda and degrees of freedom.
        tests: Tests of fit of the graduation, and of the table's shape.
        credibility: The blended ratio of both sexes together (`all`) and of each.
        findings: What the checks of the records found.
        notices: What was assumed or left out.
    """

    expected_basis: str | None
    period: Period | None
    options: StudyOptions
    lives: int | None
    total: pl.DataFrame
    by: Mapping[str, pl.DataFrame]
    factors: pl.DataFrame
    gompertz: pl.DataFrame
    graduation: pl.DataFrame
    smoothing: pl.DataFrame
    tests: pl.DataFrame
    credibility: pl.DataFrame
    findings: tuple[Finding, ...] = ()
    notices: tuple[str, ...] = ()
    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The counts that the tables add up. A cell may describe one life."""
    rating: Rating | None = None
    """The rating factors as a saved basis has them."""

    def tables(self) -> dict[str, pl.DataFrame]:
        """Every table that has rows, by the name under which `farr experience` prints it."""
        about = {
            "expected_basis": self.expected_basis,
            "start": self.period and str(self.period.start),
            "end": self.period and str(self.period.end),
            "lives": self.lives,
            "confidence": self.options.confidence,
            "weighting": self.options.weighting,
            "prior_sd": self.options.prior_sd,
        }
        findings = [
            {"rule": f.rule, "severity": f.severity, "records": f.cells, "message": f.message}
            for f in self.findings
        ]
        others = ("factors", "credibility", "gompertz", "smoothing", "tests", "graduation")
        tables = {
            "study": pl.DataFrame([about]),
            "total": self.total,
            **{f"by_{name}": table for name, table in self.by.items()},
            **{name: getattr(self, name) for name in others},
            "findings": pl.DataFrame(findings),
        }
        return {name: table for name, table in tables.items() if len(table)}

    def __repr__(self) -> str:
        row = self.total.row(0, named=True)
        text = f"Study: {row['deaths']:,.0f} deaths in {row['exposure']:,.0f} years"
        if row["ratio"] is None:
            return text
        return (
            f"{text}, {row['ratio']:.1%} of {self.expected_basis} "
            f"({self.options.confidence:.0%} interval {row['lower']:.1%} to {row['upper']:.1%})"
        )


def _require_columns(wanted: Sequence[str], known: Sequence[str], source: str) -> None:
    if absent := [name for name in wanted if name not in known]:
        raise InputError(
            f"{source}: there is no column {absent[0]!r} to group by. The columns are: "
            f"{', '.join([*_ALWAYS, *known])}."
        )


def observed_spells(records: Records, period: Period | None, options: StudyOptions) -> pl.DataFrame:
    """One life at a time, within the study's period, ages and sex."""
    table = records.table.filter(sex=options.sex) if options.sex else records.table
    if records.dated and period:
        start, end = period.bounds
        since = (end - pl.col("exit")).clip(lower_bound=0)
        table = table.with_columns(pl.col("amount") * (1 + options.pension_increase) ** since)
        spells = within(merge_lives(table), start, end)
    elif options.pension_increase or table["exit"].is_infinite().any():
        raise InputError(f"{records.source}: give the study's dates with --start and --end.")
    else:
        spells = merge_lives(table)
    return between_ages(spells, *options.ages)


def _require_exposure(table: pl.DataFrame, source: str) -> None:
    if table.is_empty():
        raise InputError(
            f"{source}: nobody is exposed within the study's dates, ages and sex. Check them."
        )


def _with_rating(rows: pl.DataFrame, factors: Factors) -> pl.DataFrame:
    """The basis's own factors are read from the columns before they are put in groups."""
    if not factors:
        return rows
    described = rows.with_columns(pl.col("amount").alias(PENSION)) if "amount" in rows else rows
    return rows.with_columns(pl.Series(RATING, rating(described, factors)))


def _counted(records: Records, spells: pl.DataFrame, options: StudyOptions) -> pl.DataFrame:
    priced = records.table["amount"].is_not_null().any()
    _require_columns(options.columns, [*records.columns, *[PENSION] * priced], records.source)
    _require_exposure(spells, records.source)
    spells = spells.with_columns(
        as_groups(spells["amount" if name == PENSION else name].alias(name))
        for name in options.columns
    )
    columns = list(dict.fromkeys([*options.columns, *(c for c in (ROLE, RATING) if c in spells)]))
    return count_exposure(spells, columns, records.dated).table


def _grouped(counts: Counts, period: Period | None, options: StudyOptions) -> pl.DataFrame:
    _require_columns(options.columns, counts.columns, counts.source)
    cells = counts.table.filter(pl.col("age").is_between(*options.ages), pl.col("exposure") > 0)
    if options.sex:
        cells = cells.filter(sex=options.sex)
    if period and not cells["year"].has_nulls():
        start, end = period.bounds
        cells = cells.filter(pl.col("year").is_in(period.years))
        if len(cut := cells.filter((pl.col("year") < start) | (pl.col("year") + 1 > end))):
            raise InputError(
                f"{counts.source}: the counts of {cut['year'][0]} cannot be cut at a day within "
                "it. Start the study on 1 January and end it on 31 December."
            )
    return cells.with_columns(as_groups(cells[name]) for name in options.columns)


def _weighting(cells: pl.DataFrame, chosen: Weighting | None) -> Weighting:
    known = "exposure_amount_squared" in cells.columns and cells["exposure_amount"].sum() > 0
    if chosen == "amounts" and not known:
        raise InputError(
            "A blend by amounts needs each life's pension, or counts with the column "
            "exposure_amount_squared. Add them, or weight by lives."
        )
    return chosen or ("amounts" if known else "lives")


def _ratio_tables(cells: pl.DataFrame, options: StudyOptions) -> dict[str, pl.DataFrame]:
    groupings = [["sex"], ["age"], *([] if cells["year"].has_nulls() else [["year"]]), *options.by]
    return {
        "_".join(keys): actual_against_expected(cells, keys, options.confidence).with_columns(
            pl.col(pl.Enum).cast(pl.String)
        )
        for keys in (list(dict.fromkeys(names)) for names in groupings)
    }


def study(
    data: Records | Counts,
    period: Period | None = None,
    rates: ExpectedRates | None = None,
    options: StudyOptions | None = None,
) -> Study:
    """Expected deaths come from `rates`, or else from the counts. Records are not checked."""
    options = options or StudyOptions()
    spells, own_factors = None, rates.factors if rates else {}
    if isinstance(data, Records):
        spells = observed_spells(data, period, options)
        cells = _counted(data, _with_rating(spells, own_factors), options)
    else:
        cells = _grouped(
            replace(data, table=_with_rating(data.table, own_factors)), period, options
        )
    cells = cells.filter(~pl.col("year").is_in(list(options.exclude_years)).fill_null(False))
    _require_exposure(cells, data.source)
    if spells is None or options.exclude_years:
        gompertz = fit_gompertz(spread_over_ages(cells))
    else:
        gompertz = fit_gompertz(exact_ages(spells))

    notices = list(data.notices)
    if cells["year"].has_nulls():
        if options.exclude_years or any("year" in keys for keys in (*options.by, options.factors)):
            raise InputError(f"{data.source}: there are no calendar years to group by or exclude.")
        if rates:
            span = "-".join(map(str, dict.fromkeys(rates.years[[0, -1]].tolist())))
            notices.append(f"There are no calendar years, so expected deaths use rates of {span}.")
    if rates:
        cells = with_expected(cells, rates)
    elif "expected" in cells.columns:
        cells = at_hazard(cells, cells["expected"] / cells["exposure"])
    against = rates.name if rates else "the file's expected deaths"
    in_bands = isinstance(data, Counts) and data.banded
    graduated = graduate(
        cells.clear() if in_bands else cells, options.confidence, options.smoothing
    )
    notices += [
        f"The {sex} rates are not graduated: that needs {FEWEST_DEATHS} deaths, at {FEWEST_AGES} "
        "single ages or more."
        for sex in sorted(set(cells["sex"]) - set(graduated.smoothing["sex"]))
    ]
    misfit = graduated.tests.filter(pl.col("p_value") < _MISFIT, curve="table", test="chi_square")
    notices += [
        f"The {sex} ratio changes with age by more than chance, so one ratio for all ages fits "
        "poorly. See by_age, and consider another table or an age rating."
        for sex in misfit["sex"]
    ]
    banded = cells.with_columns(pl.col("age") // options.age_band * options.age_band)
    factors = pl.DataFrame()
    if options.factors:
        fitted = banded if "age" in options.factors else cells
        factors = rating_factors(fitted, options.factors, options.confidence)
    weighting, credibility = _weighting(cells, options.weighting), pl.DataFrame()
    if weighting == "amounts" and spells is not None:
        unpriced = spells.filter("died")["amount"].fill_null(0).eq(0).to_numpy()
        if unpriced.sum() > _MOST_UNPRICED * len(unpriced):
            weighting = options.weighting or "lives"
            notices.append(
                f"{unpriced.mean():.0%} of those who died have no pension, so ratios by amounts "
                f"may be too low. Give each the pension at death. The blend is by {weighting}."
            )
    rated = None
    if "expected" in cells.columns:
        credibility = blend(cells, weighting, options.prior_sd, options.confidence)
        if names := list(options.factors):
            rated = credible_rating(banded, names, weighting, options.prior_sd, options.age_band)
            saved = [rated.factors.get(f, {}).get(v) for f, v in factors["factor", "level"].rows()]
            factors = factors.with_columns(saved=pl.Series(saved, dtype=pl.Float64))
    return Study(
        expected_basis=against if "expected" in cells.columns else None,
        period=period,
        options=replace(options, weighting=weighting),
        lives=None if spells is None else spells["life"].n_unique(),
        total=actual_against_expected(cells, [], options.confidence),
        by=_ratio_tables(banded, options),
        factors=factors,
        gompertz=gompertz,
        graduation=graduated.rates,
        smoothing=graduated.smoothing,
        tests=graduated.tests,
        credibility=credibility,
        notices=tuple(notices),
        cells=banded,
        rating=rated,
    )
