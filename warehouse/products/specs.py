"""Recipes: all that a result depends on. A result is named by its recipe."""

from collections.abc import Container
from typing import Any, Literal

from ...models.axes import Sex
from ...models.contract import Model, ModelSettings, Options
from ...models.errors import InputError
from ...models.forecasting.assumptions import Assumptions
from ...models.forecasting.fitting import model_settings
from ...models.mortality import Mortality
from ...models.registry import get_model
from ..store.artefact import Artefact
from ..store.digests import result_id
from ..store.ledger import BASE as BASE
from ..store.ledger import Ledger, slot
from .observations import find_data, load_mortality, published_data, why_held_back


class Spec(Options):
    code: str = ""
    """Digest of the code that carries the recipe out. Farr 0.1 recorded none."""

    @property
    def id(self) -> str:
        return result_id(self.code, {}, self.recipe)

    @property
    def recipe(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude={"code"})


class DataSpec(Spec):
    population: str
    first_year: int
    last_year: int | None
    data: dict[str, str]
    """Digests of the target's data and of those that it borrows, by population."""

    def load_target(self, ledger: Ledger) -> Mortality:
        return load_mortality(find_data(ledger, self.population, self.data[self.population]))

    def load(self, ledger: Ledger) -> tuple[Mortality, dict[str, Mortality]]:
        """The target, and the other populations."""
        loaded = {
            code: load_mortality(find_data(ledger, code, digest))
            for code, digest in self.data.items()
        }
        return loaded.pop(self.population), loaded


class FitSpec(DataSpec):
    model: str
    settings: dict[str, Any]
    seed: int
    variant_of: str | None = None
    """The model of which `model` names a variant."""

    @property
    def is_from_first_release(self) -> bool:
        """Farr 0.1 always excluded shock years, and its `ensemble` is now `e0_ensemble`."""
        return "shock_rule" not in self.settings

    def resolve(self) -> tuple[Model[Any], ModelSettings]:
        name, settings = self.variant_of or self.model, self.settings
        if self.is_from_first_release:
            name = "e0_ensemble" if name == "ensemble" else name
            settings = {**settings, "shock_rule": "excluded"}
        if name == "ensemble":  # Farr 0.2 had one revision, and recorded none
            settings = {"revision": 1, **settings}
        model = get_model(name)
        return model, model_settings(model, settings)

    def artefact(self, ledger: Ledger) -> Artefact:
        keys = {"population": self.population, "model": self.model, "fit_id": self.id}
        return Artefact.named(ledger.home, "fit", **keys)


class DivisionSpec(DataSpec):
    """The fit of all of a nation's parts. `population` is the nation."""

    name: str
    shock_years: tuple[int, ...]

    def artefact(self, ledger: Ledger) -> Artefact:
        return Artefact.named(ledger.home, "division", division=self.name, division_id=self.id)


class PartFitSpec(FitSpec):
    """A part has its nation's model and settings, and its own deviation from the nation."""

    nation: "PartFitSpec | FitSpec"
    division: DivisionSpec

    def load(self, ledger: Ledger) -> tuple[Mortality, dict[str, Mortality]]:
        nation = self.nation.population
        raise InputError(
            f"{self.population} is forecast as a part of {nation}, and this needs a population "
            f"that can be refitted alone. Ask it of {nation}."
        )


class SetSpec(Spec):
    fit: PartFitSpec | FitSpec
    scenario: str
    assumptions: Assumptions
    horizon: int
    paths: int
    official: str | None = None
    """The stored official projection that the paths are centred on."""

    @property
    def keys(self) -> dict[str, str]:
        return {
            "population": self.fit.population,
            "model": self.fit.model,
            "scenario": self.scenario,
            "set_id": self.id,
        }

    def artefact(self, ledger: Ledger) -> Artefact:
        return Artefact.named(ledger.home, "set", **self.keys)


class BacktestSpec(Spec):
    fit: PartFitSpec | FitSpec
    """Its `last_year` is the last year scored."""
    origins: tuple[int, ...]
    paths: int

    def artefact(self, ledger: Ledger) -> Artefact:
        keys = {"population": self.fit.population, "model": self.fit.model, "backtest_id": self.id}
        return Artefact.named(ledger.home, "backtest", **keys)


SearchMethod = Literal["li_lee", "li_lee_record", "double_gap"]


class SearchSpec(DataSpec):
    method: SearchMethod
    sex: Sex
    origin: int

    @property
    def slot(self) -> str:
        return slot("search", self.population, self.method, self.sex)

    def artefact(self, ledger: Ledger) -> Artefact:
        keys = {"population": self.population, "method": self.method, "sex": self.sex}
        return Artefact.named(ledger.home, "search", **keys, search_id=self.id)


def data_digests(
    ledger: Ledger, population: str, borrows: bool | tuple[str, ...], parts: Container[str] = ()
) -> dict[str, str]:
    """The current data of a target and its references. Generated and real data never mix.

    `parts` of nations are references only where they are named: they would count a nation twice.
    """
    target = ledger.get("data", population)
    if target is None:
        checked = ledger.get("checked", population)
        if checked and not checked.facts["passed"]:
            raise InputError(why_held_back(checked))
        known = ", ".join(published_data(ledger)) or "none"
        raise InputError(f"{population!r} has not been ingested. The populations are: {known}.")
    if not borrows:
        return {population: target.facts["digest"]}
    pool = {
        code: data.facts["digest"]
        for code, data in published_data(ledger).items()
        if (code not in parts or borrows is not True or code == population)
        and data.facts["synthetic"] == target.facts["synthetic"]
    }
    if borrows is True:
        return pool
    if unknown := sorted(set(borrows) - set(pool)):
        raise InputError(
            f"{population}: unknown reference population {', '.join(map(repr, unknown))}. "
            f"Ingest it, or choose from {', '.join(pool)}."
        )
    return {code: pool[code] for code in (population, *borrows)}
