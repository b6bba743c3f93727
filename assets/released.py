"""Functions and tables of Farr 0.2 that the declared products have replaced.

Only `aliases.py` leads here. Each is now derived from the declarations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..models.errors import InputError
from ..warehouse.products.specs import BacktestSpec, SearchSpec
from ..warehouse.store.artefact import Artefact
from ..warehouse.store.home import Home
from ..warehouse.store.ledger import Ledger, publish, slot
from ..warehouse.store.proposals import publish_beside
from .forecasting.pension_tables import ForecastPlan
from .product import Key, Product, Recipe
from .products import (
    backtests,
    changes,
    comparisons,
    confidence_sets,
    model_risk,
    official_projections,
    releases,
    running_year,
    schemes,
    searches,
    track_records,
    weekly_deaths,
)
from .publishing import steps
from .publishing.copies import show_copies, wrong_copies
from .publishing.repair import remakes
from .publishing.results import ensure_result, judge_result, publish_recipe
from .settings.plan import Plan

REMAKES = remakes()
RELEASE, WEEKLY, OFFICIAL = SOURCES = (
    releases.SOURCE,
    weekly_deaths.SOURCE,
    official_projections.SOURCE,
)
STEPS, (REPORT, VIEWS) = tuple(steps.result_steps()), steps.publication_steps()
VALIDATE = NATIONS = OFFICE_TABLES = steps.step_of("validate_population")
FORECAST = PARTS = steps.step_of("forecast_population_by_model")
RUNNING_YEAR, SCHEMES, SENSITIVITIES, BACKTEST, RANK, SEARCH = (
    steps.step_of(module.PRODUCT.job)
    for module in (running_year, schemes, model_risk, backtests, confidence_sets, searches)
)
VALIDATION, PUBLICATION = (VALIDATE,), (REPORT, VIEWS)


def _is_current(product: Product, ledger: Ledger, plan: Plan, key: Key) -> bool:
    return not ((status := judge_result(product, ledger, plan, key)) and status.task)


def _wanted(product: Product, ledger: Ledger, plan: Plan, key: Key) -> Artefact | None:
    recipe = product.recipe and product.recipe(ledger, plan, key)
    return recipe and product.artefact(ledger, key, recipe)


def _publish_spec(
    product: Product, ledger: Ledger, key: Key, spec: BacktestSpec | SearchSpec
) -> Artefact:
    stored = ensure_result(product, ledger, key, Recipe(settings=spec.recipe))
    publish(ledger.home, {product.slot(key): stored})
    return stored


def publish_backtest(ledger: Ledger, spec: BacktestSpec) -> Artefact:
    return _publish_spec(
        backtests.PRODUCT, ledger, spec.fit.model_dump(include={"population", "model"}), spec
    )


def publish_search(ledger: Ledger, spec: SearchSpec) -> Artefact:
    return _publish_spec(
        searches.PRODUCT, ledger, spec.model_dump(include={"population", "method", "sex"}), spec
    )


def confidence_set_is_stale(ledger: Ledger, population: str) -> bool:
    return not _is_current(confidence_sets.PRODUCT, ledger, Plan(), {"population": population})


def publish_confidence_set(ledger: Ledger, population: str) -> Artefact:
    if stored := publish_recipe(
        confidence_sets.PRODUCT, ledger, Plan(), {"population": population}
    ):
        return stored
    raise InputError(f"{population} has no backtest. Run `farr backtest` first.")


def _asked(forecast: ForecastPlan) -> tuple[Plan, Key]:
    population, model = forecast.owner
    own = {"models": (model,), "interest": forecast.interest, "explain_changes": forecast.explain}
    return Plan().model_copy(update=own), {"population": population, "model": model}


def change_is_published(ledger: Ledger, forecast: ForecastPlan) -> bool:
    return _is_current(changes.PRODUCT, ledger, *_asked(forecast))


def publish_change(ledger: Ledger, forecast: ForecastPlan) -> Artefact | None:
    return publish_recipe(changes.PRODUCT, ledger, *_asked(forecast))


def comparison_is_published(ledger: Ledger, forecast: ForecastPlan) -> bool:
    return _is_current(comparisons.PRODUCT, ledger, *_asked(forecast))


def publish_comparison(ledger: Ledger, forecast: ForecastPlan) -> Artefact | None:
    publish_recipe(track_records.PRODUCT, ledger, Plan(), {"population": forecast.owner[0]})
    return publish_recipe(comparisons.PRODUCT, ledger, *_asked(forecast))


def wanted_running_year(ledger: Ledger, code: str) -> Artefact | None:
    return _wanted(running_year.PRODUCT, ledger, Plan(), {"population": code})


def publish_running_year(ledger: Ledger, code: str) -> Artefact | None:
    return publish_recipe(running_year.PRODUCT, ledger, Plan(), {"population": code})


def headline_to_vary(ledger: Ledger, code: str) -> Artefact | None:
    headline = ledger.get("headline", code)
    return headline if headline and model_risk.can_be_varied(headline) else None


def sensitivity_slot(scenario_set: Artefact) -> str:
    return slot("sensitivity", scenario_set.keys["population"], scenario_set.keys["model"])


def wanted_sensitivities(scenario_set: Artefact, interest: float) -> Artefact:
    recipe = model_risk.varied(scenario_set, interest)
    return model_risk.PRODUCT.artefact(Ledger.read(scenario_set.home), {}, recipe)


def publish_sensitivities(ledger: Ledger, scenario_set: Artefact, interest: float) -> Artefact:
    stored = ensure_result(
        model_risk.PRODUCT, ledger, {}, model_risk.varied(scenario_set, interest)
    )
    owner = scenario_set.keys["population"], scenario_set.keys["model"]
    publish_beside(ledger.home, owner, {sensitivity_slot(scenario_set): stored})
    return stored


def scheme_version() -> str:
    return schemes.PRODUCT.code


@dataclass(frozen=True, eq=False)
class NamedScheme:
    home: Home
    plan: Plan
    name: str

    @property
    def asked(self) -> tuple[Ledger, Plan, Key]:
        return Ledger.read(self.home), self.plan, {"scheme": self.name}

    @cached_property
    def valuations(self) -> Any:
        return schemes.valuations(Ledger.read(self.home), self.plan, self.name)

    @property
    def recipe(self) -> Any:
        recipe = schemes.PRODUCT.recipe and schemes.PRODUCT.recipe(*self.asked)
        return recipe and recipe.settings["schemes"]

    @property
    def slot(self) -> str:
        return slot(schemes.PRODUCT.kind, self.name)

    @property
    def population(self) -> str | None:
        return schemes.PRODUCT.concerns(*self.asked)

    def is_shown(self) -> bool:
        ledger = Ledger.read(self.home)
        return bool(ledger.get(self.slot)) and not any(wrong_copies(ledger, [schemes.PRODUCT]))

    def artefact(self) -> Artefact | None:
        return _wanted(schemes.PRODUCT, *self.asked)


def publish_scheme(named: NamedScheme) -> Artefact | None:
    stored = publish_recipe(schemes.PRODUCT, *named.asked)
    show_copies(Ledger.read(named.home), [schemes.PRODUCT])
    return stored
