"""The flags that describe a valuation, in groups, and the scheme that they give."""

from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from ...models.errors import InputError
from ..location import Location, locate
from . import basis_flags, payment_flags
from .flag_groups import flag_groups as flag_groups
from .flags import Columns, Config, HomeFlag, Model, Pin, Population, Rate
from .member_files import column_map

if TYPE_CHECKING:
    from ...assets.schemes.scheme_inputs import LoadedScheme

ONE_YEAR_REFITS = 20
_DAY = ["%Y-%m-%d"]


@dataclass(frozen=True, kw_only=True)
class MemberFlags:
    """Members."""

    members: Annotated[Path | None, Argument(help="The members, as CSV or Excel.")] = None
    scheme: Annotated[
        str | None, Option(metavar="NAME", help="A scheme from the settings; flags override it.")
    ] = None
    valuation_date: Annotated[
        datetime | None,
        Option(formats=_DAY, help="Needed with birth dates; default the forecast's start."),
    ] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="How to read 01/02/1960.")] = (
        None
    )
    sheet: Annotated[str | None, Option(metavar="NAME", help="Read only this sheet.")] = None
    title: Annotated[
        str | None, Option(metavar="TEXT", help="The scheme's full name, to head its reports.")
    ] = None
    currency: Annotated[
        str | None, Option(metavar="CODE", help="Of the pensions, if the file does not say.")
    ] = None
    column: Columns = None
    status: Annotated[
        list[str] | None,
        Option(metavar="CODE=CATEGORY", help="What a code means, as in D=deferred. Repeat it."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class RateFlags:
    """Discounting and inflation."""

    interest: Rate = None
    curve: payment_flags.Curve = None
    segment_rates: payment_flags.SegmentRates = None
    spread: payment_flags.Spread = None
    inflation: payment_flags.Inflation = None
    inflation_curve: payment_flags.InflationCurve = None
    index: payment_flags.Index = None
    inflation_volatility: payment_flags.InflationVolatility = None


@dataclass(frozen=True, kw_only=True)
class MortalityFlags:
    """Mortality."""

    mortality: basis_flags.Mortality = None
    population: Population = None
    model: Model = None
    scenario: basis_flags.Scenario = None
    pin: Pin = None
    long_term_rate: basis_flags.LongTermRate = None
    basis: payment_flags.Basis = None
    base_table: basis_flags.BaseTable = None
    base_year: basis_flags.BaseYear = None
    base_date: basis_flags.BaseDate = None
    age_definition: basis_flags.AgeDefinition = None
    percentage: basis_flags.Percentage = None
    age_rating: basis_flags.AgeRating = None
    table_before_retirement: basis_flags.TableBeforeRetirement = None
    spouse_table: basis_flags.SpouseTable = None
    improvement: basis_flags.Improvement = None
    improvement_form: basis_flags.ImprovementForm = None
    trend_uncertainty: basis_flags.TrendUncertainty = None
    level_sd: basis_flags.LevelSd = None


@dataclass(frozen=True, kw_only=True)
class BenefitFlags:
    """Benefits."""

    timing: payment_flags.Timing = None
    frequency: payment_flags.Frequency = None
    instalments: payment_flags.Instalments = None
    escalation: payment_flags.Escalation = None
    increase_month: Annotated[
        str | None, Option(metavar="MONTH", help="Pensions rise on its first day, as in April.")
    ] = None
    revaluation: Annotated[
        str | None, Option(metavar="RATE", help="Yearly increase before payment, as --escalation.")
    ] = None
    salary_growth: Annotated[
        str | None, Option(metavar="RATE", help="The same for active members: inflation+0.01.")
    ] = None
    tranche: Annotated[
        list[str] | None,
        Option(
            metavar="TITLE=ESCALATION[,REVALUATION[,END_AGE]]",
            help="A column that holds part of the pension, and its increases. May be repeated.",
        ),
    ] = None
    guarantee_years: payment_flags.GuaranteeYears = None
    lump_sum_multiple: Annotated[
        float | None, Option(metavar="YEARS", help="Cash on retiring, in years of pension.")
    ] = None
    commutation: Annotated[
        float | None, Option(metavar="SHARE", help="Part of the pension given up for cash.")
    ] = None
    commutation_factor: Annotated[
        float | None, Option(metavar="FACTOR", help="Cash for each 1 a year given up.")
    ] = None
    spouse_share: Annotated[
        float | None, Option(metavar="SHARE", help="A spouse's part, where the file has none.")
    ] = None
    married: Annotated[
        str | None, Option(metavar="SHARE", help="Part with a spouse: 0.8, or female=0.7,male=0.8.")
    ] = None
    spouse_before_retirement: Annotated[
        bool | None,
        Option(
            "--spouse-before-retirement/--no-spouse-before-retirement",
            help="Pay a spouse before the member would have retired.",
        ),
    ] = None
    husband_older_by: Annotated[
        int | None, Option(metavar="YEARS", help="Where a spouse's age is not given (default 3).")
    ] = None


@dataclass(frozen=True, kw_only=True)
class AnalysisFlags:
    """Analysis."""

    one_year_refits: Annotated[
        int | None,
        Option(min=0, metavar="N", help="Refits for one-year capital (default 20); 0 for none."),
    ] = None
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help="Add up by these columns (default sex,status,age)."),
    ] = None
    compare: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Also value on these bases, side by side.")
    ] = None
    previous: Annotated[
        str | None, Option(metavar="NAME", help="Explain the change since this named valuation.")
    ] = None
    previous_members: Annotated[
        Path | None, Option(metavar="FILE", help="The members at the last valuation.")
    ] = None
    previous_date: Annotated[
        datetime | None, Option(formats=_DAY, help="The date of the last valuation.")
    ] = None
    previous_signed: Annotated[
        str | None, Option(metavar="AMOUNT", help="The liability reported then, or its pin.")
    ] = None
    paid: Annotated[
        float | None, Option(metavar="AMOUNT", help="Benefits paid since (default as expected).")
    ] = None


@dataclass(frozen=True, kw_only=True)
class ValuationFlags:
    """Options."""

    of_members: MemberFlags = field(default_factory=MemberFlags)
    of_mortality: MortalityFlags = field(default_factory=MortalityFlags)
    of_rates: RateFlags = field(default_factory=RateFlags)
    of_benefits: BenefitFlags = field(default_factory=BenefitFlags)
    of_analysis: AnalysisFlags = field(default_factory=AnalysisFlags)
    home: HomeFlag = None
    config: Config = None

    @property
    def location(self) -> Location:
        return locate(self.home, self.config)

    @property
    def scheme(self) -> str | None:
        return self.of_members.scheme

    def _changes(self, names: set[str]) -> dict[str, Any]:
        """The flags under the names of the scheme's settings."""
        own, analysis = self.of_members, self.of_analysis
        groups = (own, self.of_mortality, self.of_rates, self.of_benefits, analysis)
        tranche = "TITLE=ESCALATION[,REVALUATION], such as 'post97=inflation:0:0.05'"
        return {
            **{name: flag for g in groups for name, flag in asdict(g).items() if name in names},
            "valuation_date": own.valuation_date and own.valuation_date.date(),
            "columns": column_map(None if own.scheme else self.location, own.column),
            "statuses": payment_flags.pairs("--status", own.status, "CODE=CATEGORY"),
            "tranches": payment_flags.pairs("--tranche", self.of_benefits.tranche, tranche),
            "indices": payment_flags.indices(self.of_rates.index),
            **{
                name: [part.strip() for flag in flags or () for part in flag.split(",")]
                for name, flags in (("by", analysis.by), ("compare", analysis.compare))
            },
        }

    def schemes(self) -> tuple["LoadedScheme", "LoadedScheme | None"]:
        """The valuation that the settings and the flags describe, and the one before it."""
        from ...assets.schemes.scheme_inputs import LoadedScheme, find_previous, find_scheme
        from ...assets.settings.schemes import SchemeSettings
        from ..settings import load_settings

        location, members, analysis = self.location, self.of_members.members, self.of_analysis
        settings = load_settings(location, interest=self.of_rates.interest)
        with payment_flags.checked_options():
            if self.scheme is not None:
                named = find_scheme(settings, self.scheme)
            elif members is not None:
                named = SchemeSettings(members=members, one_year_refits=ONE_YEAR_REFITS)
            else:
                raise InputError("Give a member file, or the --scheme that the settings name.")
            changed = named.with_changes(**self._changes(set(SchemeSettings.model_fields)))
        scheme = LoadedScheme.of(settings, changed, location.home)
        of_basis = basis_flags.basis_changes(asdict(self.of_mortality))
        mortality = basis_flags.under_flags(scheme.stated_basis.settings, **of_basis)
        own = changed.model_copy(update={"mortality": mortality})
        scheme = replace(scheme, settings=own, may_look_back=self.scheme is not None)

        file, day = analysis.previous_members, analysis.previous_date
        # Flags change this valuation alone. Without settings of its own, the last shares them.
        before = find_previous(settings, named.model_copy(update={"previous": own.previous}))
        if before is None and bool(file) != bool(day):
            raise InputError("Give both --previous-members and --previous-date, or neither.")
        if before is None and file is None:
            if own.paid is not None or analysis.previous_signed:
                flag = "--previous-signed" if own.paid is None else "--paid"
                raise InputError(
                    f"{flag} needs the last valuation: --previous or --previous-members."
                )
            return scheme, None
        with payment_flags.checked_options():
            before = (before or own.model_copy(update={"signed": None})).with_changes(
                members=file, valuation_date=day and day.date(), signed=analysis.previous_signed
            )
        return scheme, LoadedScheme.of(settings, before, location.home)
