"""Stored official projections."""

import polars as pl

from ...models.errors import InputError
from ...models.forecasting.assumptions import Assumptions
from ..store.artefact import Artefact
from ..store.home import Home
from ..store.ledger import Ledger
from .specs import SetSpec

PROJECTION = ("source", "edition", "variant")


def official_figures(stored: Artefact, population: str) -> pl.DataFrame:
    return stored.read("projections").filter(population=population)


def find_official(ledger: Ledger, population: str, digest: str) -> Artefact:
    """A reading, current or not, in which the population's figures have this digest."""
    for stored in reversed(ledger.published("official")):
        if stored.facts["populations"].get(population, {}).get("digest") == digest:
            return stored
    raise InputError(
        f"{ledger.home.root} no longer holds the projections {digest} of {population}."
    )


def _wanted(assumptions: Assumptions) -> dict[str, str]:
    assert assumptions.centre_on is not None
    return assumptions.centre_on.model_dump(include=set(PROJECTION))


def covers(stored: Artefact | None, assumptions: Assumptions, population: str) -> bool:
    """Whether the projection to centre on has this population. One that nobody has is an error."""
    wanted = [_wanted(assumptions)[part] for part in PROJECTION]
    populations = stored.facts["populations"] if stored else {}
    having = [code for code, held in populations.items() if wanted in held["projections"]]
    if not having:
        known = sorted(
            {" / ".join(p) for held in populations.values() for p in held["projections"]}
        )
        raise InputError(
            f"centre_on names {' / '.join(wanted)}, which has not been ingested. Give --official, "
            f"or choose from: {'; '.join(known) or 'none'}."
        )
    return population in having


def centring_figures(home: Home, spec: SetSpec) -> pl.DataFrame | None:
    if spec.official is None:
        return None
    stored = Artefact.named(home, "official", official_id=spec.official)
    return official_figures(stored, spec.fit.population).filter(**_wanted(spec.assumptions))
