"""The settings of a statutory rule."""

from typing import Annotated, Any, Self

from pydantic import ConfigDict, model_validator

from ...models.contract import Options
from ...models.errors import InputError
from ...models.rules.laws import make_law
from ...warehouse.store.artefact import check_name
from .values import checked


class RuleSettings(Options):
    """Any further setting changes a parameter of the law."""

    model_config = ConfigDict(extra="allow")

    law: str
    """denmark, estonia, finland, netherlands, portugal, sweden, united_kingdom or linked."""
    population: Annotated[str, checked(lambda code: check_name(code, "population"))]
    """The rule reads this population's headline forecast."""

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @model_validator(mode="after")
    def _law_takes_the_parameters(self) -> Self:
        try:
            make_law(self.law, self.parameters)
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None
        return self
