"""The settings that name a nation's parts, and who is a part of whom."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from typing import Annotated

from pydantic import Field

from ...models.contract import ModelSettings, Options
from ...models.errors import InputError
from ...warehouse.products.releases import candidates
from ...warehouse.products.specs import DivisionSpec, FitSpec, PartFitSpec, data_digests
from ...warehouse.sources.vocabulary.codes import code_for
from ...warehouse.store.artefact import Artefact, check_name
from ...warehouse.store.ledger import Ledger
from ..forecasting.versions import recipe_version
from .values import Listed, checked

MOST_PARTS_WITH_PATHS = 20


class PartsSettings(Options):
    nation: Annotated[str, checked(lambda code: check_name(code, "population"))]
    """The population that the parts make up. If none has this code, it is their sum."""
    members: Listed[str] = Field(min_length=1)
    """The parts: codes, names, or patterns such as "AUS_*"."""
    store_paths: bool | None = None
    """Whether to store the parts' paths. By default only if there are at most 20 parts."""


@dataclass(frozen=True)
class Parts:
    """One entry of the settings, with its members found among the ingested populations."""

    name: str
    nation: str
    members: tuple[str, ...]
    store_paths: bool


def _members(name: str, settings: PartsSettings, codes: tuple[str, ...]) -> tuple[str, ...]:
    found, known = set(), set(codes)
    for member in settings.members:
        if member in known:
            matches = [member]
        elif "*" in member or "?" in member:
            matches = [c for c in codes if fnmatchcase(c, member) and c != settings.nation]
        else:
            matches = [code] if (code := code_for(member)) in known else []
        if not matches or settings.nation in matches:
            listed = ", ".join(codes[:40]) + (" ..." if len(codes) > 40 else "")
            problem = "is the nation itself" if matches else "matches no ingested population"
            raise InputError(f"parts.{name}.members: {member!r} {problem}. They are: {listed}.")
        found.update(matches)
    return tuple(sorted(found))


@lru_cache(maxsize=4)
def _by_part(
    settings: tuple[tuple[str, PartsSettings], ...], codes: tuple[str, ...]
) -> dict[str, Parts]:
    by_part: dict[str, Parts] = {}
    for name, entry in settings:
        members = _members(name, entry, codes)
        stored = entry.store_paths
        few = len(members) <= MOST_PARTS_WITH_PATHS
        parts = Parts(name, entry.nation, members, few if stored is None else stored)
        for code in members:
            if (other := by_part.setdefault(code, parts)) is not parts:
                raise InputError(
                    f"{code} is in parts.{other.name} and parts.{name}. Keep it in one."
                )
    for code in by_part:
        above = code
        for _ in settings:
            above = by_part[above].nation if above in by_part else above
        if above in by_part:
            raise InputError(f"parts: {above} is a part of itself. Check each `nation`.")
    return by_part


def find_parts(settings: Mapping[str, PartsSettings], ledger: Ledger) -> dict[str, Parts]:
    """For each population that is a part, the entry that names it."""
    if not settings or not (codes := candidates(ledger)):
        return {}
    nations = {entry.nation for entry in settings.values()}
    return _by_part(tuple(settings.items()), tuple(sorted({*codes, *nations})))


def with_relatives(codes: tuple[str, ...], by_part: Mapping[str, Parts]) -> list[str]:
    """A nation is forecast with its parts, so that they agree, and a part needs its nation."""

    def lineage(code: str) -> list[str]:
        return [code, *lineage(by_part[code].nation)] if code in by_part else [code]

    parts = [code for code in by_part if not set(codes).isdisjoint(lineage(code))]
    return list(dict.fromkeys(above for code in (*codes, *parts) for above in lineage(code)))


@cache
def _digest(data: Artefact) -> str:
    """Each part's run asks this of all the others, and stored data never change."""
    return data.facts["digest"]


def part_spec(
    ledger: Ledger, parts: Parts, code: str, nation: FitSpec, shock_years: tuple[int, ...] | None
) -> PartFitSpec:
    """Members that have not passed validation count among the rest of the nation."""
    published = {member: ledger.get("data", member) for member in parts.members}
    digests = {member: _digest(data) for member, data in published.items() if data}
    division = DivisionSpec(
        name=parts.name,
        population=parts.nation,
        first_year=nation.first_year,
        last_year=nation.last_year,
        data=digests | {parts.nation: nation.data[parts.nation]},
        shock_years=ModelSettings().shock_years if shock_years is None else shock_years,
        code=recipe_version("parts"),
    )
    own = {"population": code, "data": data_digests(ledger, code, False)}
    return PartFitSpec.model_validate(dict(nation) | own | {"nation": nation, "division": division})
