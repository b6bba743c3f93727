"""All that a scheme's settings name: its members, benefits, basis and experience."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from ...models.errors import InputError
from ...models.forecasting.scenarios import Scenarios
from ...models.pensions.lifelines import Rates
from ...models.pensions.member_checks import member_notices, member_warnings, rated_once
from ...models.pensions.members import Benefits, Members
from ...models.pensions.position import Position, Section, forecast_of
from ...warehouse.sources.bases import TableFile
from ...warehouse.sources.experience import column_name
from ...warehouse.sources.members import MemberFile, read_member_file
from ...warehouse.sources.members.fields import field_for, tranche_field
from ...warehouse.store.digests import file_digest
from ...warehouse.store.ledger import Ledger
from ..settings.bases import BasisSettings
from ..settings.saved_bases import find_basis
from ..settings.schemes import SchemeSettings
from .bases import LoadedBasis
from .payment_terms import Payment
from .sections import (
    POPULATION,
    Book,
    LoadedSection,
    benefit_terms,
    common_path_warnings,
    load_sections,
    named_sections,
    section_basis,
)

if TYPE_CHECKING:
    from ..settings.plan import Plan
    from .experience import Experience

_DERIVED_GROUPS = ("sex", "age", "status")
_FILES_KEPT = 4
_last_read: dict[tuple[str, str, str], MemberFile] = {}


def _read_once(path: Path, **reading: Any) -> MemberFile:
    """Every look at a scheme's status needs its members' populations, and a file may be large."""
    try:
        key = (path.name, file_digest(path), repr(reading))
    except OSError:
        return read_member_file(path, **reading)  # which says what is wrong
    file = _last_read.pop(key, None) or read_member_file(path, **reading)
    _last_read[key] = file
    for old in list(_last_read)[:-_FILES_KEPT]:
        _last_read.pop(old, None)
    return file


@dataclass(frozen=True, eq=False)
class LoadedScheme:
    """Each part is read when it is first asked for."""

    settings: SchemeSettings
    home: Path
    bases: Mapping[str, BasisSettings] = field(default_factory=dict)
    default_interest: float = 0.03
    quote: bool = True
    """Whether a message may show a member's cell. Not if it can reach a log."""
    may_look_back: bool = True
    """Whether a date that the forecast has since passed is valued on the observed years."""
    on: Ledger | None = None
    """What is read in place of the home's own ledger, such as a candidate."""
    keep: tuple[str, ...] = ()
    """The titles of further columns of the members to read."""

    @classmethod
    def of(
        cls,
        plan: "Plan",
        settings: SchemeSettings,
        home: Path,
        quote: bool = True,
        on: Ledger | None = None,
    ) -> "LoadedScheme":
        return cls(settings, home, plan.bases, plan.interest[0], quote, on=on)

    @cached_property
    def payment(self) -> Payment:
        return Payment(self.settings, self.default_interest)

    @cached_property
    def benefits(self) -> Benefits:
        return Benefits(**benefit_terms(self.settings), inflation=self.payment.inflation)

    @property
    def groups(self) -> list[str]:
        """The columns of the members' table that `by` names."""
        return list(dict.fromkeys(map(field_for, self.settings.by)))

    @cached_property
    def file(self) -> MemberFile:
        own, sections = self.settings, named_sections(self.settings).values()
        titles = dict.fromkeys(title for s in (own, *sections) for title in s.tranches or ())
        parts = list(map(tranche_field, titles))
        rated_by = [name for basis in self._stated_bases for name in basis.settings.factors]
        rated_by += [name for section in sections for name in section.where]
        rated_by += map(column_name, own.experience.factors if own.experience else ())
        return _read_once(
            own.members,
            valuation_date=own.valuation_date,
            date_order=own.date_order,
            sheet=own.sheet,
            columns=own.columns,
            extra=parts,
            pension_parts=[part.name for part in parts],
            keep=["id", *(name for name in self.groups if name not in _DERIVED_GROUPS), *self.keep],
            quote=self.quote,
            rated_by=rated_by,
            statuses=own.statuses,
        )

    @cached_property
    def stated_basis(self) -> LoadedBasis:
        """Before the members' populations and the scheme's experience are taken in."""
        chosen, signed = self.settings.mortality, self.settings.signed
        name = "" if isinstance(chosen, BasisSettings) else chosen
        own = (
            chosen if isinstance(chosen, BasisSettings) else find_basis(name, self.bases, self.home)
        )
        if isinstance(signed, str) and own.pin is None:
            own = own.with_changes(pin=signed)
        return LoadedBasis(own, self.home, name, self.on)

    @cached_property
    def _stated_bases(self) -> list[LoadedBasis]:
        """The scheme's, its sections' and those that it is compared on. No member is read."""
        own = [*(s.mortality for s in self.settings.sections.values()), *self.settings.compare]
        stated = self.stated_basis
        return [stated, *(section_basis(basis, stated, self.bases) for basis in own if basis)]

    @cached_property
    def book(self) -> Book:
        by_hand = POPULATION in self.settings.columns
        return Book.of(self.file, self.stated_basis, by_hand, self.quote)

    @cached_property
    def _main_basis(self) -> LoadedBasis:
        stated = self.stated_basis
        code = self.book.main(self.file.members, stated.settings.population)
        if code == stated.settings.population:
            return stated
        return replace(stated, settings=stated.settings.with_changes(population=code))

    @cached_property
    def experience(self) -> "Experience | None":
        if (own := self.settings.experience) is None:
            return None
        from ...models.experience.records import Period
        from ...models.experience.study import StudyOptions
        from .experience import study_file

        return study_file(
            own.records,
            Period(own.start, own.end),
            self._main_basis,
            StudyOptions(
                factors=dict.fromkeys(own.factors),
                by=[[title] for title in own.by],
                weighting=own.weighting,
                exclude_years=own.exclude_years,
            ),
            columns=own.columns,
            date_order=self.settings.date_order,
            quote=self.quote,
        )

    @cached_property
    def mortality(self) -> LoadedBasis:
        stated = self._main_basis
        if self.experience is None:
            return stated
        # Only the level is taken: a study may do without an improvement, but a valuation may not.
        level = {"multiplier", "level_sd", "level_correlation", "factors", "percentage_by_age"}
        blend = self.experience.blended_basis().model_dump(include=level, exclude_unset=True)
        return replace(stated, settings=stated.settings.with_changes(**blend))

    def _sections_on(self, basis: LoadedBasis, own_bases: bool = True) -> list[LoadedSection]:
        sections = named_sections(self.settings)
        if not own_bases:
            sections = {n: s.model_copy(update={"mortality": None}) for n, s in sections.items()}
        return load_sections(sections, basis, self.book, self.bases)

    @cached_property
    def sections(self) -> list[LoadedSection]:
        return self._sections_on(self.mortality)

    @property
    def valued_bases(self) -> list[LoadedBasis]:
        """The scheme's basis, and then those of its sections and other populations."""
        return [self.mortality, *(section.basis for section in self.sections if section.basis)]

    @cached_property
    def _rated(self) -> tuple[Members, list[str]]:
        factors = (basis.settings.factors for basis in self.valued_bases)
        return rated_once(self.file.members, next(filter(None, factors), {}))

    def _position(self, basis: LoadedBasis, sections: list[LoadedSection]) -> Position:
        members = self._rated[0]

        def rates_of(loaded: LoadedBasis) -> Rates:
            rates, year = loaded.rates, members.valuation_year
            is_past = isinstance(rates, Scenarios) and year and year < rates.years[0]
            return loaded.basis if self.may_look_back and is_past else rates

        own = [Section(s.where, s.basis and rates_of(s.basis), s.terms, s.name) for s in sections]
        discount, benefits = self.payment.discount, self.benefits
        return Position(members, rates_of(basis), discount, benefits, self.settings.basis, own)

    @cached_property
    def position(self) -> Position:
        return self._position(self.mortality, self.sections)

    def position_on(self, basis: LoadedBasis) -> Position:
        """The same members and terms, with one other basis for them all."""
        return self._position(basis, self._sections_on(basis, own_bases=False))

    @property
    def valuation_date(self) -> date:
        return self.settings.valuation_date or date(int(self.position.year), 1, 1)

    @property
    def one_year_refits(self) -> int:
        """None is made on a basis that has no forecast's uncertainty."""
        is_certain = not any(forecast_of(part.rates) for part in self.position.parts)
        return 0 if is_certain else self.settings.one_year_refits

    @cached_property
    def compared(self) -> dict[str, LoadedBasis]:
        """A basis that names no population takes the scheme's."""
        if not self.settings.compare:
            return {}
        population = self._main_basis.settings.population
        named = {name: find_basis(name, self.bases, self.home) for name in self.settings.compare}
        return {
            name: LoadedBasis(
                own.with_changes(population=own.population or population), self.home, name, self.on
            )
            for name, own in named.items()
        }

    @cached_property
    def signed(self) -> float | None:
        """The liability that was reported for this valuation, if the settings give it."""
        if not isinstance(pin := self.settings.signed, str):
            return pin
        ledger = LoadedBasis(BasisSettings(pin=pin), self.home, on=self.on).ledger
        totals = [stored.read("totals").row(0, named=True) for stored in ledger.under("scheme")]
        pensions = self.file.members.table["pension"].sum()
        found = {
            row["mean"]
            for row in totals
            if row["valuation_date"] == self.settings.valuation_date
            and isclose(row["pensions"], pensions)
        }
        if len(found) != 1:
            raise InputError(
                f"The pin {pin} holds {len(found)} valuations of these members at "
                f"{self.settings.valuation_date}. Give the signed liability as an amount."
            )
        return found.pop()

    @property
    def bases_used(self) -> list[LoadedBasis]:
        """All whose forecast or life table the results rest on."""
        stated = self._stated_bases
        if not any(basis.uses_population for basis in stated):
            return stated
        try:
            main, others = self._main_basis, list(self.compared.values())
        except InputError:
            if self.stated_basis.settings.population is None:
                raise
            return stated  # the fault in the member file is told when it is valued
        sections = self._sections_on(main)
        sections += [s for basis in others for s in self._sections_on(basis, own_bases=False)]
        return [main, *others, *(section.basis for section in sections if section.basis)]

    @property
    def files(self) -> list[Path]:
        """All that the valuation reads."""
        own, bases = self.settings, self._stated_bases
        tables = [TableFile.parse(file).path for loaded in bases for file in loaded.settings.files]
        records = own.experience and own.experience.records
        return list(filter(None, (own.members, *own.curve_files, records, *tables)))

    @property
    def controls(self) -> dict[str, pl.DataFrame]:
        """The file's control totals, in which a column that then went unused is not called read."""
        chosen_by = {name for s in named_sections(self.settings).values() for name in s.where}
        chosen_by |= self.mortality.settings.factors.keys()
        unused = [] if self.book.labels or POPULATION in chosen_by else [POPULATION]
        unused += [] if self._rated[0] is self.file.members else ["multiplier"]
        read_as = pl.col("read_as")
        use = pl.when(read_as.is_in(self.groups)).then(pl.lit("groups only"))
        use = pl.when(read_as.is_in(unused)).then(use.otherwise(pl.lit("not used")))
        columns = self.file.controls["columns"].with_columns(read_as=use.otherwise(read_as))
        return self.file.controls | {"columns": columns}

    @cached_property
    def digests(self) -> dict[Path, str]:
        try:
            return {path: file_digest(path) for path in self.files}
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read ({error.strerror}).") from None

    @cached_property
    def warnings(self) -> list[str]:
        undated = []
        if self.settings.valuation_date is None:
            undated.append(
                f"No valuation date was given, so the scheme is valued at {self.valuation_date}, "
                "and the ages are taken to be those on that day. Give --valuation-date."
            )
        bases, sections = self.valued_bases, self.settings.sections.values()
        by_population = any(POPULATION in map(field_for, section.where) for section in sections)
        said = [
            *undated,
            *(warning for basis in bases for warning in basis.warnings),
            *common_path_warnings(bases),
            *self.file.questions,
            *([] if by_population else filter(None, [self.book.warning])),
            *self._rated[1],
            *member_warnings(self.position, list(self.settings.sections)),
        ]
        if self.mortality.settings.table and len(self.book.labels) > 1 and not by_population:
            said.append(
                "Each population has its own improvement, but all share one base table. To give "
                "one its own, name it in a section."
            )
        return list(dict.fromkeys(said))

    @property
    def notices(self) -> list[str]:
        at, stated = self.position, self.stated_basis.settings.population
        said = [notice for notice in at.members.notices if notice not in self.file.questions]
        if len(codes := self.book.labels) > 1 or (codes and stated and stated not in codes):
            said.append(f"Each member is on the population in the file: {', '.join(codes)}.")
        said += [*member_notices(at), *self.payment.notices]
        said += [notice for basis in self.valued_bases for notice in basis.notices]
        return list(dict.fromkeys([*said, *(self.experience.notices if self.experience else ())]))


def find_scheme(plan: "Plan", name: str) -> SchemeSettings:
    if name not in plan.schemes:
        known = ", ".join(plan.schemes) or "none"
        raise InputError(f"The settings have no [schemes.{name}]. They name these: {known}.")
    return plan.schemes[name]


def find_previous(plan: "Plan", own: SchemeSettings) -> SchemeSettings | None:
    if isinstance(own.previous, dict):
        return own.as_before(own.previous)
    return None if own.previous is None else find_scheme(plan, own.previous)
