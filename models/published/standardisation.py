"""Death rates made comparable between populations of different ages.

    rate  = sum w(x) D(x) / E(x) / sum w(x)       direct, with the limits of Dobson et al. (1991)
    ratio = sum D(x) / sum E(x) m(x)              indirect, on a reference's rates m, with Byar's

The limits allow for chance in the deaths alone, and follow the R package PHEindicatormethods.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import gammaincinv, ndtri

from ..axes import OPEN_AGE, SEXES, Array
from ..errors import InputError
from ..mortality import Mortality
from .life_tables import BOTH, LEVEL, check_level, over_runs
from .standard_populations import STANDARDS, Standard, standard_weights

PER = 100_000
SPANS = (1, 3, 5)
FEWEST_DEATHS = 10
"""With fewer, a standardised rate is not given, and a ratio has exact limits."""
_AGE_RANGES = {"all": (0, OPEN_AGE), "0-74": (0, 74), "65+": (65, OPEN_AGE)}
_KEYS = {"sex": pl.String, "span": pl.Int32, "first_year": pl.Int32, "year": pl.Int32}
_KEYS |= {"age_group": pl.String, "age": pl.Int32, "last_age": pl.Int32}
RATES = pl.Schema(
    _KEYS
    | dict.fromkeys(("deaths", "exposure", "crude_rate"), pl.Float64)
    | dict.fromkeys(("rate", "rate_lower", "rate_upper"), pl.Float64)
    | {"standard": pl.String, "provisional": pl.Boolean}
)
RATIOS = pl.Schema(
    {"reference": pl.String}
    | _KEYS
    | dict.fromkeys(("deaths", "expected", "ratio", "ratio_lower", "ratio_upper"), pl.Float64)
    | {"provisional": pl.Boolean}
)


def count_limits(count: Array, level: float) -> Array:
    """Lower and upper limits of a Poisson mean: Byar's, or exact ones for a small count."""
    z, tail = ndtri((1 + level) / 2), (1 - level) / 2
    counts = np.stack([count, count + 1]).astype(float)
    signs = np.reshape([-1, 1], (2,) + (1,) * np.ndim(count)) * np.ones_like(counts)
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = counts * (1 - 1 / (9 * counts) + signs * z / (3 * np.sqrt(counts))) ** 3
    few = np.broadcast_to(count < FEWEST_DEATHS, counts.shape)
    limits[few] = np.nan_to_num(gammaincinv(counts[few], np.where(signs[few] < 0, tail, 1 - tail)))
    return limits


def direct(deaths: Array, exposure: Array, weights: Array, level: float = LEVEL) -> Array:
    """The rate and its limits, from counts by [..., age group]. NaN if a group has nobody in it."""
    total = deaths.sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        per_death = np.where(exposure > 0, PER * weights / weights.sum() / exposure, np.nan)
        rate, variance = (deaths * per_death).sum(-1), (deaths * per_death**2).sum(-1)
        limits = rate + np.sqrt(variance / total) * (count_limits(total, level) - total)
    return np.where(total < FEWEST_DEATHS, np.nan, np.stack([rate, *np.maximum(limits, 0)]))


def indirect(deaths: Array, expected: Array, level: float = LEVEL) -> Array:
    """The ratio and its limits, from the deaths observed and expected at all ages together."""
    counts = np.stack([deaths, *count_limits(deaths, level)])
    return np.divide(counts, expected, out=np.full(counts.shape, np.nan), where=expected > 0)


@dataclass(frozen=True, eq=False)
class _Runs:
    """Counts by [deaths or exposure, sex, last year, age group], for runs of years with data."""

    sexes: list[str]
    span: int
    years: Array
    counts: Array
    provisional: Array


def _runs(data: Mortality, span: int, ages: Array, sexes: list[int], lacking: Array) -> _Runs:
    whole = over_runs(np.isin(data.years, lacking), span, 0) == 0
    counts = np.nan_to_num(np.stack([data.deaths, data.exposure]))[:, sexes]
    counts = over_runs(np.add.reduceat(counts, ages, axis=-1), span, 2)[:, :, whole]
    provisional = over_runs(np.isin(data.years, list(data.provisional)), span, 0)[whole] > 0
    names = [*(SEXES[sex] for sex in sexes), *[BOTH] * (len(sexes) > 1)]
    return _Runs(names, span, data.years[span - 1 :][whole], counts, provisional)


def _with_both(by_sex: Array) -> Array:
    return np.concatenate([by_sex, by_sex.sum(0, keepdims=True)]) if len(by_sex) > 1 else by_sex


def _age_ranges(ages: Array) -> Iterator[tuple[dict[str, object], Array]]:
    """The usual ranges that are made of whole groups, and which groups each has."""
    for name, (first, last) in _AGE_RANGES.items():
        if name == "all" or (first in ages and last + 1 in (*ages, OPEN_AGE + 1)):
            labels = {"age_group": name, "age": max(first, ages[0]), "last_age": last}
            yield labels, (first <= ages) & (ages <= last)


def _frame(runs: _Runs, schema: pl.Schema, columns: dict[str, object]) -> pl.DataFrame:
    columns = {
        "sex": np.array(runs.sexes)[:, None],
        "span": runs.span,
        "first_year": runs.years - runs.span + 1,
        "year": runs.years,
        "provisional": runs.provisional,
    } | columns
    shape = (len(runs.sexes), len(runs.years))
    flat = {name: np.broadcast_to(np.asarray(columns[name]), shape).ravel() for name in schema}
    return pl.DataFrame(flat, nan_to_null=True).cast(schema)


def _spans(span: int | Sequence[int], years: int) -> list[int]:
    spans = [span] if isinstance(span, int) else list(span)
    if any(not isinstance(one, int) or one < 1 for one in spans):
        raise InputError(f"span is {span!r}. Give a whole number of years, such as 3.")
    return [one for one in spans if one <= years]


def standardised_rates(
    data: Mortality,
    *,
    standard: str | Standard = "esp2013",
    span: int | Sequence[int] = 1,
    level: float = LEVEL,
) -> pl.DataFrame:
    """Age-standardised death rates per 100,000, as in the view of this name.

    `standard` is `esp2013`, `esp1976`, or the weight of each age group by its first age. Its groups
    below the population's first age are left out.

    >>> farr.standardised_rates(data["SYNTH_NORTH"], span=3)["age_group"].unique().sort().to_list()
    ['0-74', '65+', 'all']
    """
    check_level(level)
    given = {a: w for a, w in standard_weights(standard).items() if a >= data.coverage.first_age}
    ages, weights = np.array(list(given), dtype=int), np.array(list(given.values()), dtype=float)
    frames = [RATES.to_frame()]
    for years in _spans(span, len(data.years)) if given else ():
        runs = _runs(data, years, ages, list(data.coverage.spans), data.missing_years)
        for labels, groups in _age_ranges(ages):
            deaths, exposure = (_with_both(counts[..., groups]) for counts in runs.counts)
            rates = direct(deaths, exposure, weights[groups], level)
            deaths, exposure = deaths.sum(-1), exposure.sum(-1)
            columns = {
                "deaths": deaths,
                "exposure": exposure,
                "crude_rate": PER * deaths / np.where(exposure > 0, exposure, np.nan),
                **dict(zip(("rate", "rate_lower", "rate_upper"), rates, strict=True)),
                "standard": standard if isinstance(standard, str) else "own",
            }
            frames.append(_frame(runs, RATES, labels | columns))
    return pl.concat(frames)


def standardised_ratios(
    data: Mortality, reference: Mortality, *, span: int | Sequence[int] = 1, level: float = LEVEL
) -> pl.DataFrame:
    """Deaths over those at the reference's rates of the same years, as in the view of this name.

    Rates are by sex and five-year age group, up to 90+.

    >>> ratios = farr.standardised_ratios(data["SYNTH_NORTH"], data["SYNTH_NORTH"])
    >>> ratios["ratio"].round(9).unique().to_list()
    [1.0]
    """
    check_level(level)
    first, last = (
        max(data.first_year, reference.first_year),
        min(data.last_year, reference.last_year),
    )
    sexes = [sex for sex in data.coverage.spans if sex in reference.coverage.spans]
    first_age = max(data.coverage.first_age, reference.coverage.first_age)
    ages = np.array([first_age, *(age for age in STANDARDS["esp2013"] if age > first_age)])
    lacking = np.union1d(data.missing_years, reference.missing_years)
    frames = [RATIOS.to_frame()]
    for years in _spans(span, last - first + 1) if sexes else ():
        own, other = (
            _runs(one.window(first, last), years, ages, sexes, lacking) for one in (data, reference)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            due = np.where(own.counts[1] > 0, own.counts[1] * other.counts[0] / other.counts[1], 0)
        due[np.isinf(due)] = np.nan
        for labels, groups in _age_ranges(ages):
            deaths, expected = (_with_both(c[..., groups].sum(-1)) for c in (own.counts[0], due))
            ratios = indirect(deaths, expected, level)
            columns = {
                "reference": reference.population,
                "deaths": deaths,
                "expected": expected,
                **dict(zip(("ratio", "ratio_lower", "ratio_upper"), ratios, strict=True)),
                "provisional": own.provisional | other.provisional,
            }
            frames.append(_frame(own, RATIOS, labels | columns))
    return pl.concat(frames)
