"""An insurer's quote as it is written in the settings."""

from typing import Self

from pydantic import Field, model_validator

from ...models.contract import Options
from ...models.errors import InputError
from ...models.pensions.offers import DRIFT_SD, Deal, Offer
from .terms import Labels


class QuoteSettings(Options):
    scheme: str
    """The name of the scheme that it is for."""
    deal: Deal = "buy-in"
    """`buy-in`, `longevity-swap` or `index-swap`."""
    premium: float | None = None
    """The price. For a swap, the present value of the whole fixed leg, with its fee."""
    fee: float | None = None
    """For a swap, instead: the share by which its fixed leg exceeds the expected payments."""
    cover: dict[str, Labels] = Field(default_factory=dict)
    """The members who are covered, by the values in their columns. By default all."""
    drift_sd: float = DRIFT_SD
    """For an index swap, the yearly drift of the members' log rates from the population's."""

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        try:
            _ = self.offer
        except InputError as error:
            raise ValueError(str(error).replace("--", "").rstrip(".")) from None
        return self

    @property
    def offer(self) -> Offer:
        return Offer(**self.model_dump(exclude={"scheme"}))
