"""An experience study from a file and a basis, and the basis that it leads to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...models.axes import Array
from ...models.bases.base_table import BaseTable
from ...models.bases.basis import ROLES, MortalityBasis
from ...models.contract import ModelSettings
from ...models.errors import InputError
from ...models.experience.credibility import blend, level_of
from ...models.experience.exposure import Counts
from ...models.experience.ratios import ROLE, ExpectedRates
from ...models.experience.records import Period, Records
from ...models.experience.study import Study, StudyOptions, study
from ...quality.records import check_records
from ...warehouse.products.observations import published_data
from ...warehouse.sources.experience import column_name, read_experience
from ...warehouse.store.home import Home
from ...warehouse.store.migrations import is_home
from ..settings.bases import NONE, BasisSettings
from ..settings.saved_bases import save_basis
from .bases import LoadedBasis, adjusted

_DIGITS = 6


@dataclass(frozen=True, eq=False, repr=False)
class Experience(Study):
    """A `Study`, with the settings of the basis that it was set against."""

    basis: BasisSettings | None = None
    home: Path = Path()

    def blended_basis(self) -> BasisSettings:
        """The basis with each sex's blend as its multiplier, its uncertainty, and any factors."""
        if self.basis is None:
            raise InputError("A blend is saved as a multiple of a table. Give a --base-table.")
        blends, rated, own = self.credibility, {}, self.options
        if self.rating is not None:
            blends = blend(
                self.rating.cells, own.weighting or "lives", own.prior_sd, own.confidence
            )
            rated = {
                "factors": self.basis.factors | self.rating.factors or None,
                "percentage_by_age": self.rating.percentages or None,
            }
        ratio, log_sd, correlation = level_of(blends)
        multiplier = ratio * self.basis.multiplier.pair
        if not ((multiplier >= 0.05) & (multiplier <= 20)).all():
            raise InputError(
                "The deaths are too far from the table for a blend. Check the table and its unit."
            )
        return self.basis.with_changes(
            multiplier=multiplier.round(_DIGITS).tolist(),
            level_sd=log_sd.clip(max=1).round(_DIGITS).tolist(),
            level_correlation=round(correlation, _DIGITS),
            **rated,
        )

    def save_basis(self, name: str) -> Path:
        """Save the blend in the home under a name, or as a file if the name ends in `.toml`."""
        settings = self.blended_basis()
        total, both = self.total.row(0, named=True), self.credibility.row(0, named=True)
        dates = f", {self.period.start} to {self.period.end}" if self.period else ""
        comment = (
            f"From an experience study{dates}: {total['deaths']:,.0f} deaths in "
            f"{total['exposure']:,.0f} years.\nBy {both['weighting']} the ratio was "
            f"{both['ratio']:.1%}, with credibility {both['credibility']:.0%} under a prior "
            f"standard deviation of {self.options.prior_sd:g}."
        )
        if not name.endswith(".toml"):
            Home.open(self.home, create=True)
        return save_basis(settings, name, self.home, comment)


def _home_has(loaded: LoadedBasis) -> tuple[bool, bool]:
    """Whether there are life tables, and whether there is a forecast."""
    if not is_home(loaded.home):
        return False, False
    ledger = loaded.ledger
    return bool(published_data(ledger)), bool(ledger.under("set"))


def _with_settings(loaded: LoadedBasis, **changes: object) -> LoadedBasis:
    return replace(loaded, settings=loaded.settings.with_changes(**changes))


def _national(loaded: LoadedBasis, years: Array | None) -> tuple[ExpectedRates, list[str], int]:
    """The population's own life table of each year, and the forecast for years after them."""
    data, own = _with_settings(loaded, improvement=NONE).observed, loaded.settings
    years = np.array([data.last_year]) if years is None else years
    past, later = years[years <= data.last_year], years[years > data.last_year]
    lacking = np.setdiff1d(past, np.setdiff1d(data.years, data.missing_years))
    if len(later) and not loaded.ledger.under("set", data.population):
        lacking = np.append(lacking, later)
    if len(lacking):
        raise InputError(
            f"{data.population} has no life table for {lacking[0]}: its data run from "
            f"{data.first_year} to {data.last_year}. Change --start or --end, give a "
            "--base-table, or for later years make a forecast with `farr run`."
        )
    table = BaseTable.of_life_table(f"{data.population} life tables", data.mx, data.first_year)
    table = adjusted(table, own)
    parts, notices = [], []
    if len(past):
        parts.append(MortalityBasis(table, multiplier=own.multiplier.pair).force(past))
    if len(later):
        parts.append(loaded.basis.force(later))
        notices.append(f"From {later[0]} on, expected deaths are from the forecast.")
    return ExpectedRates(table.name, years, np.concatenate(parts, axis=1)), notices, data.last_year


def _of_basis(loaded: LoadedBasis, years: Array | None) -> tuple[ExpectedRates, list[str], int]:
    basis = loaded.basis
    years = np.array([basis.table.first_year or basis.default_year]) if years is None else years
    name = basis.table.name + (f" with {basis.improvement.name}" if basis.improvement else "")
    by_role = {role: basis.force(years, role) for role in ROLES.values() if role != "pensioner"}
    observed_until = loaded.observed.last_year if loaded.improves_by_forecast else 0
    return ExpectedRates(name, years, basis.force(years), by_role), loaded.notices, observed_until


def _settled(loaded: LoadedBasis) -> tuple[LoadedBasis | None, list[str]]:
    """A study needs less than a valuation: it can do without a forecast, and without a table."""
    own, (has_data, has_forecast) = loaded.settings, _home_has(loaded)
    if not has_data and own == BasisSettings():
        return None, [
            "There are no expected deaths or ratios. For those, give a --base-table, or a home "
            "with life tables."
        ]
    if own.table and not (own.improvement or has_forecast) and loaded.improves_by_forecast:
        said = "The base table is used without improvement. For a scale, give --improvement."
        return _with_settings(loaded, improvement=NONE), [said]
    if has_forecast and own.population is None and loaded.improves_by_forecast:
        # A saved basis must go on naming this population when the home has gained others.
        populations = {chosen.keys["population"] for chosen in loaded.ledger.under("set")}
        if len(populations) == 1:
            return _with_settings(loaded, population=populations.pop()), []
    return loaded, []


def expected_rates(
    loaded: LoadedBasis, years: Sequence[int] | None
) -> tuple[ExpectedRates, list[str]]:
    """The basis's rates in the calendar years of a study, and notices."""
    own = loaded.settings
    is_national = not (own.table or own.base_year or own.before_retirement or own.spouses)
    source = _national if is_national and loaded.improves_by_forecast else _of_basis
    rates, notices, observed_until = source(loaded, None if years is None else np.array(years))
    shocks = [year for year in years or () if year in ModelSettings().shock_years]
    if unseen := ",".join(str(year) for year in shocks if year > observed_until):
        notices = [
            *notices,
            f"Expected deaths may not allow for the excess deaths of {unseen}, which would then be "
            f"taken for the scheme's level. To leave them out, set --exclude-years {unseen}.",
        ]
    return replace(rates, factors=own.factors), notices


def _calendar_years(data: Records | Counts, period: Period | None) -> list[int] | None:
    if isinstance(data, Counts) and not data.table["year"].has_nulls():
        years = data.table["year"].unique().sort().to_list()
        return [year for year in years if period is None or year in period.years] or years
    if period:
        return list(period.years)
    if isinstance(data, Records) and data.dated:
        first, last = data.table["entry"].to_numpy().min(), data.table["exit"].to_numpy().max()
        if np.isinf(last):
            raise InputError(f"{data.source}: give the study's dates with --start and --end.")
        return list(range(int(first), int(np.ceil(last))))
    return None


def run_study(
    data: Records | Counts,
    period: Period | None,
    loaded: LoadedBasis,
    options: StudyOptions,
    *,
    skip_invalid: bool = False,
) -> Experience:
    """Check the records, and set them against the basis. Nothing is written."""
    own_expected = "expected" in data.table.columns and loaded.settings == BasisSettings()
    basis, notices = (None, []) if own_expected else _settled(loaded)
    rates, findings = None, ()
    if basis:
        years = _calendar_years(data, period)
        kept = [year for year in years or () if year not in options.exclude_years]
        rates, said = expected_rates(basis, kept or years)
        notices += said
        if (
            basis.settings.before_retirement or basis.settings.spouses
        ) and ROLE not in data.columns:
            notices.append("The records have no column role, so all are on the pensioners' table.")
        if absent := sorted(rates.factors.keys() - {*data.columns, "sex", "pension"}):
            notices.append(f"The records have no column {absent[0]}, so its factor is taken as 1.")
    if isinstance(data, Records):
        data, findings = check_records(data, period, date.today(), skip_invalid=skip_invalid)
    result = study(data, period, rates, options)
    result = replace(result, findings=findings, notices=(*result.notices, *notices))
    return Experience(**vars(result), basis=basis and basis.settings, home=loaded.home)


def study_file(
    source: str | Path | pl.DataFrame,
    period: Period | None,
    loaded: LoadedBasis,
    options: StudyOptions,
    *,
    skip_invalid: bool = False,
    **reading: Any,
) -> Experience:
    """The options name columns by their titles. `reading` goes to `read_experience`."""
    named = replace(
        options,
        by=[list(map(column_name, titles)) for titles in options.by],
        factors={column_name(title): level for title, level in options.factors.items()},
    )
    # A factor that is fitted again replaces the one that the basis has.
    own = loaded.settings
    kept: dict[str, Any] = {}
    if own.factors:
        kept["factors"] = {k: levels for k, levels in own.factors.items() if k not in named.factors}
    if own.percentage_by_age and "age" in named.factors:
        kept["percentage_by_age"] = None
    loaded = replace(loaded, settings=own.model_copy(update=kept)) if kept else loaded
    rated_by = list(loaded.settings.factors)
    data = read_experience(
        source, groups=options.columns, sex=options.sex, rated_by=rated_by, **reading
    )
    return run_study(data, period, loaded, named, skip_invalid=skip_invalid)
