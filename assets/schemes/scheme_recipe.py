"""All that a scheme's results are made from, for the products that value one."""

import json
from collections.abc import Iterable
from functools import partial
from typing import Any

from pydantic import BaseModel

from ...models.errors import InputError
from ...warehouse.store.artefact import Artefact
from ..product import Recipe
from .scheme_inputs import LoadedScheme


def _settings(scheme: LoadedScheme) -> dict[str, Any]:
    """Files count by their names and content, so that moving them changes nothing."""
    bases = scheme.bases_used
    # What is left unset may be inherited, and so differs from its default written out.
    dump = partial(BaseModel.model_dump, mode="json", exclude_unset=True)
    settings = [dump(scheme.settings, exclude={"mortality", "previous"})]
    settings += [dump(loaded.settings) for loaded in bases]
    text = json.dumps(settings)
    for path in sorted(scheme.files, key=lambda path: -len(str(path))):
        text = text.replace(json.dumps(str(path))[1:-1], json.dumps(path.name)[1:-1])
    return {
        "settings": json.loads(text),
        "interest": None if scheme.settings.curve else scheme.payment.interest,
        "files": list(scheme.digests.values()),
        "signed": scheme.signed,
        "mortality": [loaded.source_id for loaded in bases],
    }


def scheme_recipe(schemes: Iterable[LoadedScheme | None], outside: Any, **more: Any) -> Recipe:
    """A pinned forecast is named and is no input: it stays when a new one is published."""
    loaded = list(filter(None, schemes))
    sets: dict[str, Artefact] = {
        basis.scenario_set.id: basis.scenario_set
        for scheme in loaded
        for basis in scheme.bases_used
        if basis.scenario_set and not basis.settings.pin
    }
    return Recipe(sets, {"schemes": list(map(_settings, loaded)), **more}, outside=outside)


def files_at_hand(recipe: Recipe) -> Any:
    if recipe.outside is None:
        raise InputError("The home holds no members, so only a run can value them again.")
    return recipe.outside
