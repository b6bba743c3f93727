"""From the settings and the members' populations to the sections of a valuation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from ...models.errors import InputError
from ...models.pensions.members import Benefits, Members, Tranche
from ...models.pensions.selection import Where
from ...warehouse.products.observations import published_data
from ...warehouse.products.sets import set_spec
from ...warehouse.sources.members import MemberFile
from ...warehouse.sources.members.fields import field_for, tranche_field
from ...warehouse.sources.records.mapping import IGNORE, flag
from ..settings.bases import BasisSettings, ForEachSex
from ..settings.saved_bases import find_basis
from ..settings.schemes import SchemeSettings
from ..settings.terms import Limits, SectionSettings, as_increase
from .bases import LoadedBasis

POPULATION = "population"
_FORECAST_CHOICE: tuple[str, ...] = ("population", "model", "scenario", "pin")


def _term(value: Any) -> Any:
    if isinstance(value, ForEachSex):
        return value.model_dump()
    return as_increase(value) if isinstance(value, Limits) else value


def benefit_terms(own: SchemeSettings | SectionSettings) -> dict[str, Any]:
    """The fields of `Benefits` that the settings give, but for inflation."""
    names = Benefits.__dataclass_fields__.keys() - {"inflation", "tranches"}
    terms = {name: _term(value) for name, value in own if name in names and value is not None}
    if own.tranches:
        terms["tranches"] = {
            tranche_field(title).name: Tranche(**{name: _term(value) for name, value in part})
            for title, part in own.tranches.items()
        }
    return terms


def named_sections(own: SchemeSettings) -> dict[str, SectionSettings]:
    """Each with its `where`, under the names of the members' columns."""
    sections = dict(own.sections)
    if own.salary_growth is not None:
        rising = SectionSettings(where={"category": ("active",)}, revaluation=own.salary_growth)
        sections = {"active members": rising, **sections}
    return {
        name: section.model_copy(
            update={
                "where": {field_for(title): labels for title, labels in section.where.items()}
                or {"category": (name,)}
            }
        )
        for name, section in sections.items()
    }


def section_basis(
    own: str | Mapping[str, Any], scheme: LoadedBasis, named: Mapping[str, BasisSettings]
) -> LoadedBasis:
    """A named basis that chooses no forecast takes the scheme's."""
    if not isinstance(own, str):
        return replace(scheme, settings=scheme.settings.for_section(own))
    found = find_basis(own, named, scheme.home)
    unset = set(_FORECAST_CHOICE) - found.model_fields_set
    shared = scheme.settings.model_dump(include=unset, exclude_unset=True)
    return replace(scheme, settings=found.with_changes(**shared), name=own)


@dataclass(frozen=True)
class Book:
    """What the members' column `population` says."""

    labels: Mapping[str, tuple[str, ...]]
    """For each population, the largest first, its spellings in the file. Empty if it is unused."""
    warning: str = ""

    @classmethod
    def of(cls, file: MemberFile, basis: LoadedBasis, by_hand: bool, quote: bool) -> "Book":
        table = file.members.table
        if POPULATION not in table.columns:
            return cls({})
        sizes = table.drop_nulls(POPULATION).group_by(POPULATION).agg(pl.col("pension").sum())
        labels = sizes.sort(-pl.col("pension"), POPULATION)[POPULATION].to_list()
        title, codes = file.titles[POPULATION][:40], {}
        if basis.uses_population:
            codes = {code.casefold(): code for code in published_data(basis.ledger)}
        unknown = [label for label in labels if label.casefold() not in codes]
        if not unknown:
            found: dict[str, tuple[str, ...]] = {}
            for label in labels:
                found[code] = (*found.get(code := codes[label.casefold()], ()), label)
            return cls(found)
        if codes and (by_hand or (POPULATION in title.lower() and unknown != labels)):
            which = f"{unknown[0][:40]!r}, which" if quote else "a value that"
            raise InputError(
                f"The members' column {title!r} has {which} is not among the home's populations: "
                f"{', '.join(codes.values())}. Ingest it, correct the code, or set "
                f"{flag(IGNORE, title)} to value all on one population."
            )
        why = "its values are not the home's codes" if codes else "the basis takes no population's"
        said = (
            f"The members' column {title!r} was not used, since {why}: all are on one mortality. "
            "To give each its own, write codes such as GBR_NP, or name a basis in a section."
        )
        return cls({}, said if len(labels) > 1 else "")

    def main(self, members: Members, stated: str | None) -> str | None:
        """The population of members whose cell is blank, and of the rates that are shown."""
        blanks = members.table[POPULATION].null_count() if self.labels else 0
        if blanks and stated is None and len(self.labels) > 1:
            raise InputError(
                f"{blanks:,} members have no population. Fill it in, or give --population."
            )
        if stated in self.labels or (blanks and stated):
            return stated
        return next(iter(self.labels), stated)


@dataclass(frozen=True, eq=False)
class LoadedSection:
    name: str
    where: Where
    basis: LoadedBasis | None
    terms: Mapping[str, Any]


def load_sections(
    sections: Mapping[str, SectionSettings],
    scheme: LoadedBasis,
    book: Book,
    named: Mapping[str, BasisSettings],
) -> list[LoadedSection]:
    """Every basis that names no population of its own is repeated for each of the book's."""

    def in_each_population(name: str, where: Where, basis: LoadedBasis) -> list[LoadedSection]:
        return [
            LoadedSection(
                f"{name} in {code}" if name else code,
                {**where, POPULATION: labels},
                replace(basis, settings=basis.settings.with_changes(population=code)),
                {},
            )
            for code, labels in book.labels.items()
            if code != scheme.settings.population and basis.uses_population
            if POPULATION not in where or code.casefold() in map(str.casefold, where[POPULATION])
        ]

    loaded = in_each_population("", {}, scheme)
    for name, own in sections.items():
        basis = section_basis(own.mortality, scheme, named) if own.mortality else None
        loaded.append(LoadedSection(name, own.where, basis, benefit_terms(own)))
        stated = own.mortality
        if isinstance(stated, str):
            stated = find_basis(stated, named, scheme.home).model_dump(exclude_none=True)
        if basis and stated and POPULATION not in stated:
            loaded += in_each_population(name, own.where, basis)
    return loaded


def common_path_warnings(bases: Sequence[LoadedBasis]) -> list[str]:
    """The credit for diversification is only as good as the link between the forecasts."""
    sets = {s.keys["population"]: s for basis in bases if (s := basis.scenario_set)}
    if len(sets) < 2:
        return []
    fits = [set_spec(chosen).fit for chosen in sets.values()]
    model, settings = fits[0].resolve()
    if len({(fit.model, fit.seed) for fit in fits}) > 1:
        why = "their forecasts differ in model or seed"
    elif not model.borrows(settings):
        why = f"{fits[0].model} forecasts each by itself"
    else:
        return []
    return [
        f"The paths of {', '.join(sets)} do not move together, since {why}. So the credit for "
        "diversification is too high. Forecast them all with the default model, in one run."
    ]
