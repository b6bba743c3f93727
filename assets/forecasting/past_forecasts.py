"""Forecasts from an earlier origin, which are the baseline of excess deaths. None is stored."""

from dataclasses import dataclass, field
from functools import lru_cache

from ...models.axes import Array
from ...models.errors import FitError
from ...models.forecasting.forecaster import withheld_message
from ...models.forecasting.scenarios import Scenarios
from ...models.parts.division import Division, fit_division
from ...warehouse.products.specs import DivisionSpec, FitSpec, PartFitSpec
from ...warehouse.store.ledger import Ledger
from .fits import fit_anew, one_thread

PATHS = 200
# A nation's parts ask for the same few origins, one part after another.
_ORIGINS_KEPT = 8


@dataclass(frozen=True)
class _Asked:
    spec_id: str
    origin: int
    horizon: int
    seed: int
    spec: FitSpec | DivisionSpec = field(compare=False)
    ledger: Ledger = field(compare=False)


@lru_cache(maxsize=_ORIGINS_KEPT)
def _whole(asked: _Asked) -> Scenarios:
    spec = asked.spec
    assert isinstance(spec, FitSpec)
    fit, _ = fit_anew(asked.ledger, spec.model_copy(update={"last_year": asked.origin}))
    if fit.objections:
        raise FitError(withheld_message(spec.population, spec.model, fit.objections))
    return fit.simulate(asked.horizon, PATHS, asked.seed, with_tail=False)


@lru_cache(maxsize=_ORIGINS_KEPT)
def _division(asked: _Asked) -> tuple[Division, Array]:
    spec = asked.spec
    assert isinstance(spec, DivisionSpec)
    nation, parts = spec.load(asked.ledger)
    division = fit_division(
        nation,
        [parts[code] for code in sorted(parts)],
        origin=asked.origin,
        first_year=spec.first_year,
        shock_years=spec.shock_years,
    )
    return division, division.balance(asked.horizon, PATHS, asked.seed)


def forecast_from(ledger: Ledger, spec: FitSpec, origin: int, horizon: int) -> Scenarios:
    """The model's own paths, with no assumptions laid over them. It sees no later year."""
    with one_thread():
        if not isinstance(spec, PartFitSpec):
            return _whole(_Asked(spec.id, origin, horizon, spec.seed, spec, ledger))
        nation, parts = forecast_from(ledger, spec.nation, origin, horizon), spec.division
        origin = int(nation.years[0]) - 1  # the nation's data may end before the part's
        division, balance = _division(_Asked(parts.id, origin, horizon, spec.seed, parts, ledger))
        return division.scenarios(spec.population, nation, spec.seed, balance)
