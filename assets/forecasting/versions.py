"""Which code a forecast depends on, and whether a stored one is still what today's would make."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...models import registry
from ...models.errors import FarrError
from ...warehouse.products.parts import parts_in_use
from ...warehouse.products.sets import set_spec
from ...warehouse.products.specs import FitSpec, PartFitSpec, data_digests
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import closure, code_version
from ...warehouse.store.ledger import Ledger

_PRODUCTS = "farr.assets.products"


def recipe_version(*recipes: str) -> str:
    """Of the named modules of this package, or else of the products."""
    own = (f"{__package__}.{name}" for name in recipes)
    return code_version(*(m if closure(m) else m.replace(str(__package__), _PRODUCTS) for m in own))


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        value = [*value, *value.values()]
    if isinstance(value, list | tuple):
        yield from (text for item in value for text in _strings(item))
    elif isinstance(value, str):
        yield value


def _models_used(name: str, settings: Mapping[str, Any]) -> set[str]:
    """A model that looks others up in the registry uses those that its code or settings name."""
    modules, waiting = set(), [name]
    while waiting:
        if (module := registry.model_module(waiting.pop())) in modules:
            continue
        modules.add(module)
        sources = closure(module).values()
        if any(registry.__name__ in source.imports for source in sources):
            words = {*_strings(settings), *(word for source in sources for word in source.words)}
            waiting += words.intersection(registry.model_names())
    return modules


def fit_version(model: str, settings: Mapping[str, Any]) -> str:
    return code_version(f"{__package__}.fits", *sorted(_models_used(model, settings)))


def set_version() -> str:
    """A set's tables share its id, so their code counts too."""
    return recipe_version("sets", "pension_tables")


def made_by_other_code(scenario_set: Artefact) -> str | None:
    """What has changed since the set was made, as a clause; None if the code is the same."""
    spec = scenario_set.facts["spec"]
    fit = spec["fit"]
    if fit.get("code") != fit_version(fit.get("variant_of") or fit["model"], fit["settings"]):
        return f"the code of {fit['model']} has changed"
    if spec.get("code") != set_version():
        return "the code that makes paths and tables has changed"
    return None


def _new_data(ledger: Ledger, fit: FitSpec) -> str | None:
    if isinstance(fit, PartFitSpec):
        held = {code: ledger.get("data", code) for code in fit.division.data}
        now = {code: data.facts["digest"] for code, data in held.items() if data}
        changed = [code for code, digest in now.items() if fit.division.data[code] != digest]
        if changed:
            return f"There are new data for {', '.join(changed[:10])}."
        return _new_data(ledger, fit.nation)
    model, settings = fit.resolve()
    parts = parts_in_use(ledger) - fit.data.keys()
    now = data_digests(ledger, fit.population, model.borrows(settings), parts)
    changed = [code for code, digest in now.items() if fit.data.get(code) != digest]
    return f"There are new data for {', '.join(changed)}." if changed else None


def why_stale(ledger: Ledger, scenario_set: Artefact) -> str | None:
    """By the set's own record, whatever the settings now are."""
    try:
        if reason := _new_data(ledger, set_spec(scenario_set).fit):
            return reason
        change = made_by_other_code(scenario_set)
    except FarrError as error:  # such as a model that is no longer installed
        return str(error)
    return change and f"{change[0].upper()}{change[1:]}."
