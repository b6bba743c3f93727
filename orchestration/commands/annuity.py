"""`farr annuity`."""

from typing import Annotated, Literal

from typer import Option

from ..location import locate
from . import basis_flags, payment_flags
from .flags import Columns, Config, Format, HomeFlag, Model, Pin, Population, Rate
from .member_files import column_map
from .output import print_frame


def annuity(
    sex: Annotated[Literal["female", "male"], Option(help="Sex of the first life.")],
    age: Annotated[int, Option(help="Exact age at the start of the year.")] = 65,
    year: Annotated[int | None, Option(help="Calendar year (default the first forecast).")] = None,
    population: Population = None,
    model: Model = None,
    scenario: basis_flags.Scenario = None,
    interest: Rate = None,
    curve: payment_flags.Curve = None,
    basis: payment_flags.Basis = None,
    timing: payment_flags.Timing = None,
    frequency: payment_flags.Frequency = None,
    escalation: payment_flags.Escalation = None,
    deferral: Annotated[int, Option(metavar="YEARS", help="Years before payment starts.")] = 0,
    term: Annotated[int | None, Option(metavar="YEARS", help="Most years of payment.")] = None,
    lives: Annotated[
        Literal["single", "joint", "last_survivor"], Option(help="Who must be alive.")
    ] = "single",
    spouse_share: Annotated[
        float, Option(metavar="SHARE", help="Part that goes on to the second life.")
    ] = 0.0,
    second_age: Annotated[int | None, Option(help="Age of the second life.")] = None,
    second_sex: Annotated[
        Literal["female", "male"] | None, Option(help="Default the other sex.")
    ] = None,
    form: Format = "table",
    pin: Pin = None,
    home: HomeFlag = None,
    config: Config = None,
    *,
    guarantee_years: payment_flags.GuaranteeYears = None,
    instalments: payment_flags.Instalments = None,
    inflation: payment_flags.Inflation = None,
    inflation_curve: payment_flags.InflationCurve = None,
    inflation_volatility: payment_flags.InflationVolatility = None,
    column: Columns = None,
    mortality: basis_flags.Mortality = None,
    base_table: basis_flags.BaseTable = None,
    base_year: basis_flags.BaseYear = None,
    improvement: basis_flags.Improvement = None,
    base_date: basis_flags.BaseDate = None,
    age_definition: basis_flags.AgeDefinition = None,
    improvement_form: basis_flags.ImprovementForm = None,
    percentage: basis_flags.Percentage = None,
    age_rating: basis_flags.AgeRating = None,
    table_before_retirement: basis_flags.TableBeforeRetirement = None,
    spouse_table: basis_flags.SpouseTable = None,
    trend_uncertainty: basis_flags.TrendUncertainty = None,
    level_sd: basis_flags.LevelSd = None,
    long_term_rate: basis_flags.LongTermRate = None,
    segment_rates: payment_flags.SegmentRates = None,
    spread: payment_flags.Spread = None,
    index: payment_flags.Index = None,
) -> None:
    """Value an annuity of 1 a year, of any form, on a forecast or a mortality basis."""
    flags = dict(locals())
    import polars as pl

    from ...assets.schemes.payment_terms import Payment
    from ...assets.settings.schemes import PaymentSettings
    from ...models.forecasting.scenarios import SUMMARY_COLUMNS, summarise
    from ...models.pensions.annuities import Annuity, annuity_values
    from ...models.pensions.lifelines import default_year
    from ..settings import load_settings

    location = locate(home, config)
    chosen = basis_flags.choose_basis(location, mortality, **basis_flags.basis_changes(flags))
    given = {name: flags[name] for name in PaymentSettings.model_fields if name in flags}
    given["indices"] = payment_flags.indices(index)
    with payment_flags.checked_options():
        settings = PaymentSettings().with_changes(**given, columns=column_map(location, column))
    payment = Payment(settings, load_settings(location, interest=interest).interest[0])
    terms = Annuity(
        **payment.terms, deferral=deferral, term=term, lives=lives, spouse_share=spouse_share
    )
    rates, warnings = chosen.rates, chosen.warnings
    if year is None:
        year = default_year(rates)
        if chosen.scenario_set is None and chosen.basis.changes_with_time:
            warnings.append(
                f"No --year was given, so the annuity starts in {year}, with the table."
            )
    values = annuity_values(
        rates,
        terms,
        sex=sex,
        age=age,
        year=year,
        basis=settings.basis,
        discount=payment.discount,
        second_age=second_age,
        second_sex=second_sex,
    )
    payment_flags.tell_all([*payment.notices, *chosen.notices], warnings)
    if chosen.settings.factors:
        payment_flags.tell_all(["The life is an average one: no rating factor is applied."])
    about = chosen.description | {"interest": payment.interest, "basis": settings.basis}
    summary = dict(zip(SUMMARY_COLUMNS, summarise(values).tolist(), strict=True))
    print_frame(pl.DataFrame([about | {"sex": sex, "year": year, "age": age} | summary]), form)
