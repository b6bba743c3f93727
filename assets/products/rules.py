"""The statutory rules that the settings name, each run on its population's headline forecast."""

from typing import Any

import polars as pl

from ...models import extensions
from ...models.errors import InputError
from ...models.rules.laws import LAWS, make_law
from ...models.rules.life_tables import LifeTables
from ...models.rules.results import FORECAST, run_law
from ...warehouse.products.sets import set_spec
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.ledger import Ledger
from ..forecasting.sets import load_scenarios
from ..product import Key, Product, Recipe, Task
from ..settings.plan import Plan

_SHOWN = ("year", "measure", "p50", "p10", "p90")


def _recipe(ledger: Ledger, plan: Plan, key: Key) -> Recipe:
    rule = plan.rules[key["rule"]]
    if (base := ledger.get("headline", rule.population)) is None:
        known = ", ".join(found.keys["population"] for found in ledger.under("headline"))
        raise InputError(
            f"{rule.population} has no forecast. Those with one are: {known or 'none'}. Correct "
            f"rules.{key['rule']}.population, or forecast it with `farr run`."
        )
    settings: dict[str, Any] = {"law": rule.law, "parameters": rule.parameters}
    if rule.law not in LAWS:
        settings["code"] = code_version(extensions.installed("rules")[rule.law].module)
    return Recipe({"set": base}, settings, beside=base)


def _make(recipe: Recipe, draft: Draft, ledger: Ledger) -> None:
    base, name = recipe.inputs["set"], recipe.settings["law"]
    fit = set_spec(base).fit
    tables = LifeTables(load_scenarios(base), fit.load_target(ledger))
    rule = run_law(make_law(name, recipe.settings["parameters"]), tables, fit.last_year)
    frames = {"values": rule.by_year(), "by_birth": rule.by_birth_year(), "steps": rule.steps()}
    for file, frame in frames.items():
        draft.write(file, frame.with_columns(law=pl.lit(name), measure=pl.lit(rule.measure)))


def _show(stored: Artefact) -> dict[str, Any]:
    ahead = stored.read("values").filter(pl.col("year") % 10 == 0, status=FORECAST)
    return {stored.keys["rule"]: ahead.select(_SHOWN).head(5)}


class _InOneRun(Product):
    """A run of its own would take longer than a rule does, and read the paths again."""

    def task(self, key: Key) -> Task:
        return Task(self.job)


PRODUCT = _InOneRun(
    name="rule_values",
    description="The pension age, coefficient or divisor of each statutory rule, with its odds.",
    group="pensions",
    job="apply_rules",
    title="Applying statutory rules",
    per="home",
    inputs=("forecast_ex",),
    settings=("rules",),
    views=("rule_values",),
    targets=lambda _, plan: [{"rule": name} for name in plan.rules],
    concerns=lambda _, plan, key: plan.rules[key["rule"]].population,
    kind="rule",
    recipe=_recipe,
    make=_make,
    item="rule {rule}",
    show=_show,
    absent="No rule is named. Add a [rules.NAME] section to farr.toml.",
)
