"""What a run is to make, and the recipes that follow from that and the published data."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...models.axes import Sex
from ...models.contract import JumpOff, Model, ModelSettings, Options, ShockRule
from ...models.errors import InputError
from ...models.evaluation.backtest import BACKTEST_PATHS
from ...models.excess.settings import ExcessSettings
from ...models.forecasting.assumptions import Assumptions
from ...models.forecasting.fitting import model_settings
from ...models.forecasting.window import DEFAULT_FIRST_YEAR
from ...models.published.settings import PublicationSettings, StandardisationSettings
from ...models.registry import DEFAULT_MODEL, check_model_name, get_model, model_names
from ...quality.rules import WaivableRule
from ...warehouse.products.observations import published_data
from ...warehouse.products.official import covers
from ...warehouse.products.specs import (
    BASE,
    BacktestSpec,
    FitSpec,
    PartFitSpec,
    SearchMethod,
    SearchSpec,
    SetSpec,
    data_digests,
)
from ...warehouse.sources.declarations import DeclaredLayout
from ...warehouse.store.artefact import check_name
from ...warehouse.store.ledger import Ledger
from ..forecasting.pension_tables import ForecastPlan
from ..forecasting.versions import fit_version, recipe_version, set_version
from .bases import BasisSettings
from .parts import PartsSettings, find_parts, part_spec, with_relatives
from .quotes import QuoteSettings
from .rules import RuleSettings
from .schemes import SchemeSettings
from .values import Listed, Origins, Year, checked

MOST_PATHS, LONGEST_HORIZON = 50_000, 200
# About 4.4 GB of rates.
MOST_PATH_YEARS = 5_000_000
VARIANT_OF = "variant_of"

ModelName = Annotated[str, checked(check_model_name)]
# A model's name or a variant's, which only the whole plan can tell.
ModelOrVariant = Annotated[str, checked(lambda name: check_name(name, "model"))]
Code = Annotated[str, checked(lambda code: check_name(code, "population"))]
ScenarioName = Annotated[str, checked(lambda name: check_name(name, "scenario"))]
BasisName = Annotated[str, checked(lambda name: check_name(name, "basis"))]
SchemeName = Annotated[str, checked(lambda name: check_name(name, "scheme"))]
QuoteName = Annotated[str, checked(lambda name: check_name(name, "quote"))]
RuleName = Annotated[str, checked(lambda name: check_name(name, "rule"))]
PartsName = Annotated[str, checked(lambda name: check_name(name, "set of parts"))]
Interest = Annotated[float, Field(gt=-0.1, lt=0.5)]


class BacktestPlan(Options):
    origins: Origins = ()
    """Last years that the model sees, as FIRST:LAST[:STEP]. If set, every run also backtests."""
    last_year: Year | None = None
    """Last year scored. By default each population's last."""
    paths: int = Field(default=BACKTEST_PATHS, ge=2, le=MOST_PATHS)
    """Paths simulated from each origin."""


class SearchPlan(Options):
    origin: Year | None = None
    """Last year fitted."""
    last_year: Year | None = None
    """Last year scored. By default the target's last."""
    methods: Listed[SearchMethod] = ("li_lee", "li_lee_record", "double_gap")
    """Models whose groups are searched."""
    sex: Sex = "female"
    """Whose life expectancy is scored."""
    pool: Listed[Code] = ()
    """Populations from which groups are formed, at most 23. By default all that are ingested."""


class Plan(Options):
    populations: Listed[Code] = ()
    """Targets. By default all; every ingested population stays available as a reference."""
    models: Listed[ModelOrVariant] = Field(default=(DEFAULT_MODEL,), min_length=1)
    """Models whose paths are stored. The first is the headline."""
    summary_models: Listed[ModelOrVariant] = ()
    """Further models, of which only summaries are stored."""
    first_year: Year = DEFAULT_FIRST_YEAR
    """First year fitted, or the population's first if that is later."""
    last_year: Year | None = None
    """Last year fitted. By default each population's last."""
    horizon: int = Field(default=100, ge=1, le=LONGEST_HORIZON)
    """Years forecast."""
    paths: int = Field(default=1000, ge=1, le=MOST_PATHS)
    """Paths simulated."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seed of all randomness."""
    interest: Listed[Interest] = Field(default=(0.03,), min_length=1)
    """Yearly rates for annuities, as fractions. Comparisons use the first."""
    pension_age: int = Field(default=65, ge=50, le=80)
    """Today's pension age, for `pension_ages`."""
    jump_off: JumpOff | None = None
    """One jump-off for all models. By default each has its own."""
    shock_years: Listed[Year] | None = None
    """Years that set no model's trend. By default 2020 to 2022."""
    shock_rule: ShockRule | None = None
    """One rule for all models: `learned` or `excluded`. By default a shock's parts are learned."""
    move_warning: float = Field(default=0.5, gt=0)
    """Warn when median e0, 25 years on, moves by more than this many years."""
    explain_changes: bool = True
    """Split each change of the headline forecast into its causes. That takes a few refits."""
    sensitivities: bool = False
    """Refit the headline forecast with other shock years, window, pool and model."""
    office_record: bool = False
    """Forecast from the data of each past official edition, and compare the two errors."""
    sign_off: bool = False
    """A new forecast waits as a candidate until it is approved."""
    keep: int | None = Field(default=None, ge=1)
    """After each refresh, prune all but so many of each result, as `farr prune --keep` does."""
    suites: Listed[Path] = ()
    """Great Expectations suites of your own, as JSON files."""
    layouts: dict[str, DeclaredLayout] = Field(default_factory=dict)
    """How to read files of counts and of weekly deaths, by a pattern of their names."""
    layout_flags: dict[str, DeclaredLayout] = Field(default_factory=dict)
    """The same from the flags of `farr ingest`, for the files that are given with them."""
    waive: dict[Code, Listed[WaivableRule]] = Field(default_factory=dict)
    """For each population, quality rules whose errors count as warnings."""
    model: dict[ModelOrVariant, dict[str, Any]] = Field(default_factory=dict)
    """Each model's own settings. A new name with `variant_of` is a variant of that model."""
    assumptions: Assumptions = Assumptions()
    """Assumptions of the base scenario."""
    scenarios: dict[ScenarioName, Assumptions] = Field(default_factory=dict)
    """Named scenarios: changes to the base assumptions."""
    bases: dict[BasisName, BasisSettings] = Field(default_factory=dict)
    """Named mortality bases: a base table with an improvement."""
    schemes: dict[SchemeName, SchemeSettings] = Field(default_factory=dict)
    """Pension schemes that are valued with each new forecast."""
    quotes: dict[QuoteName, QuoteSettings] = Field(default_factory=dict)
    """Insurers' prices for those schemes' longevity risk, which are compared side by side."""
    rules: dict[RuleName, RuleSettings] = Field(default_factory=dict)
    """Statutory rules, which are run on each new forecast."""
    parts: dict[PartsName, PartsSettings] = Field(default_factory=dict)
    """Named sets of regions or groups, each of which makes up a nation."""
    products: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The settings of products that other packages add, by the product's name."""
    excess: ExcessSettings = ExcessSettings()
    """The baseline of excess deaths, and their years and age groups."""
    standardisation: StandardisationSettings = StandardisationSettings()
    """The standard population of standardised rates, and the reference of mortality ratios."""
    publication: PublicationSettings = PublicationSettings()
    """The briefing, and the tables that are ready to publish."""
    backtest: BacktestPlan = BacktestPlan()
    """Rolling-origin backtests."""
    search: SearchPlan = SearchPlan()
    """The search for reference groups."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.last_year is not None and self.last_year < self.first_year:
            raise ValueError(f"last_year {self.last_year} is before first_year {self.first_year}")
        if self.paths * self.horizon > MOST_PATH_YEARS:
            raise ValueError(f"paths times horizon is at most {MOST_PATH_YEARS:,}; lower one")
        for name, scheme in self.schemes.items():
            if isinstance(scheme.previous, str) and scheme.previous not in self.schemes.keys() - {
                name
            }:
                raise ValueError(f"schemes.{name}.previous must name another scheme")
        for name, quote in self.quotes.items():
            if quote.scheme not in self.schemes:
                raise ValueError(f"quotes.{name}.scheme must name one of the schemes")
        if BASE in self.scenarios:
            raise ValueError(f"scenarios.{BASE} is reserved; put it under [assumptions]")
        return self

    @model_validator(mode="after")
    def _models_exist(self) -> Self:
        for setting in ("models", "summary_models", "model"):
            for name in getattr(self, setting):
                try:
                    check_model_name(base := self.variant_of(name) or name)
                except InputError as error:
                    raise ValueError(f"{setting}: {str(error).rstrip('.')}") from None
                if base != name and name in model_names():
                    raise ValueError(f"model.{name} is a model's name; give the variant another")
        return self

    def variant_of(self, name: str) -> str | None:
        base = self.model.get(name, {}).get(VARIANT_OF)
        return None if base is None else str(base)

    @property
    def all_models(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.models, *self.summary_models)))

    @property
    def nations(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(entry.nation for entry in self.parts.values()))

    def check_model_settings(self) -> None:
        for name in {*self.all_models, *self.model}:
            self.resolve(name)

    def _overrides(self, name: str) -> dict[str, Any]:
        common = self.model_dump(
            include={"jump_off", "shock_years", "shock_rule"}, exclude_none=True
        )
        return common | {k: v for k, v in self.model.get(name, {}).items() if k != VARIANT_OF}

    def resolve(self, name: str, *, backtest: bool = False) -> tuple[Model[Any], ModelSettings]:
        model = get_model(self.variant_of(name) or name)
        defaults = model.backtest_settings if backtest else {}
        return model, model_settings(model, {**defaults, **self._overrides(name)})

    def fit_spec(
        self, ledger: Ledger, population: str, name: str, *, backtest: bool = False
    ) -> FitSpec:
        by_part = find_parts(self.parts, ledger)
        if parts := by_part.get(population):
            nation = self.fit_spec(ledger, parts.nation, name, backtest=backtest)
            return part_spec(ledger, parts, population, nation, self.shock_years)
        model, settings = self.resolve(name, backtest=backtest)
        return FitSpec(
            population=population,
            first_year=self.first_year,
            last_year=self.backtest.last_year if backtest else self.last_year,
            data=data_digests(ledger, population, model.borrows(settings), by_part),
            model=name,
            variant_of=self.variant_of(name),
            settings=(values := settings.model_dump(mode="json")),
            code=fit_version(model.name, values),
            seed=self.seed,
        )

    def forecast(self, ledger: Ledger, population: str, name: str) -> ForecastPlan:
        """A scenario centred on a projection is left out where that lacks the population."""
        fit, official = self.fit_spec(ledger, population, name), ledger.get("official")
        parts, whole = find_parts(self.parts, ledger).get(population), fit
        while isinstance(whole, PartFitSpec):  # only the nation's paths can be centred
            whole = whole.nation
        base, sets = self.assumptions.model_dump(), []
        for scenario, changes in {BASE: self.assumptions, **self.scenarios}.items():
            assumptions = Assumptions(**base | changes.model_dump(exclude_unset=True))
            centred = assumptions.centre_on is not None
            if centred and not covers(official, assumptions, whole.population):
                if scenario == BASE:
                    raise InputError(
                        f"{population}: the projection in centre_on does not cover it."
                    )
                continue
            sets.append(
                SetSpec(
                    fit=fit,
                    code=set_version(),
                    scenario=scenario,
                    assumptions=assumptions,
                    horizon=self.horizon,
                    paths=self.paths,
                    official=official.id if centred and official else None,
                )
            )
        stored, headline = name in self.models, name == self.models[0]
        return ForecastPlan(
            tuple(sets),
            self.interest,
            self.pension_age,
            stored and (parts is None or parts.store_paths),
            headline,
            headline and self.explain_changes and parts is None,
            sign_off=self.sign_off,
        )

    def targets(self, ledger: Ledger) -> list[str]:
        """The populations that are named, with their nations and parts. None means all."""
        return with_relatives(self.populations, find_parts(self.parts, ledger))

    def forecasts(self, ledger: Ledger) -> list[ForecastPlan]:
        """Those of the plan's forecasts that can be made from the published data."""
        forecasts = []
        for population in self.targets(ledger) or published_data(ledger):
            for name in self.all_models:
                with suppress(InputError):
                    forecasts.append(self.forecast(ledger, population, name))
        return forecasts

    def backtest_spec(self, ledger: Ledger, population: str, name: str) -> BacktestSpec:
        if not self.backtest.origins:
            raise InputError("A backtest needs origins, such as --origins 1989:2009.")
        fit = self.fit_spec(ledger, population, name, backtest=True)
        return BacktestSpec(
            fit=fit,
            origins=self.backtest.origins,
            paths=self.backtest.paths,
            code=recipe_version("backtests"),
        )

    def search_spec(self, ledger: Ledger, population: str, method: SearchMethod) -> SearchSpec:
        if self.search.origin is None:
            raise InputError("A search needs the last year to fit, such as --origin 1991.")
        return SearchSpec(
            population=population,
            first_year=self.first_year,
            last_year=self.search.last_year,
            data=data_digests(
                ledger, population, self.search.pool or True, find_parts(self.parts, ledger)
            ),
            code=recipe_version("searches"),
            method=method,
            sex=self.search.sex,
            origin=self.search.origin,
        )
