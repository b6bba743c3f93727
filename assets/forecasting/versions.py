"""Which code each kind of result depends on."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ...models import registry
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import NUMERICS, closure, code_version
from ...warehouse.store.home import FARR_VERSION

_QUOTED_WORD = re.compile(r"""["'](\w+)["']""")


def recipe_version(*recipes: str) -> str:
    """Of the named modules of this package, and of the numerics that they use."""
    return code_version(
        *(f"farr.assets.{at}.{name}" for name in recipes for at in ("forecasting", "products"))
    )


def _packages(modules: set[str]) -> tuple[str, ...]:
    """A model from another package depends on that package's code too."""
    return (NUMERICS, *sorted({module.partition(".")[0] for module in modules} - {"farr"}))


def _models_used(name: str, settings: Mapping[str, Any]) -> set[str]:
    """A model that looks others up in the registry uses those that its code or settings name."""
    modules, waiting = set(), [name]
    while waiting:
        if (module := registry.model_module(waiting.pop())) in modules:
            continue
        modules.add(module)
        sources = closure(module, within=_packages({module})).values()
        if any(registry.__name__ in source.imports for source in sources):
            text = json.dumps(settings) + "".join(source.text for source in sources)
            waiting += set(_QUOTED_WORD.findall(text)).intersection(registry.model_names())
    return modules


def fit_version(model: str, settings: Mapping[str, Any]) -> str:
    modules = _models_used(model, settings)
    return code_version(f"{__package__}.fits", *sorted(modules), within=_packages(modules))


def set_version() -> str:
    """A set's tables share its id, so their code counts too."""
    recipes = (f"{__package__}.{name}" for name in ("sets", "pension_tables"))
    return code_version(*recipes, "farr.warehouse.store.path_file")


def made_by_other_code(scenario_set: Artefact) -> str | None:
    """What has changed since the set was made, as a clause; None if the code is the same."""
    spec, version = scenario_set.facts["spec"], scenario_set.facts["version"]
    fit = spec["fit"]
    if version != FARR_VERSION:
        return f"it was made by Farr {version} and this is {FARR_VERSION}"
    if fit.get("code") != fit_version(fit.get("variant_of") or fit["model"], fit["settings"]):
        return f"the code of {fit['model']} has changed"
    if spec.get("code") != set_version():
        return "the code that makes paths and tables has changed"
    return None
