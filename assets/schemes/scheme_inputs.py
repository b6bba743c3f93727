"""All that a scheme's settings name: its members, benefits, basis and experience."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from ...models.bases.basis import MortalityBasis
from ...models.errors import InputError
from ...models.forecasting.scenarios import Scenarios
from ...models.pensions.lifelines import default_year
from ...models.pensions.members import Benefits, Tranche
from ...models.pensions.movement import Position
from ...warehouse.sources.bases import TableFile
from ...warehouse.sources.members import MemberFile, read_member_file
from ...warehouse.sources.members.fields import field_for, tranche_field
from ...warehouse.store.digests import file_digest
from ...warehouse.store.ledger import Ledger
from ..settings.bases import BasisSettings
from ..settings.saved_bases import find_basis
from ..settings.schemes import SchemeSettings, as_increase
from .bases import LoadedBasis
from .payment_terms import Payment

if TYPE_CHECKING:
    from ..settings.plan import Plan
    from .experience import Experience

_DERIVED_GROUPS = ("sex", "age", "status")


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
        own = self.settings
        tranches = {
            tranche_field(title).name: Tranche(
                *(
                    None if r is None else as_increase(r)
                    for r in (part.escalation, part.revaluation)
                )
            )
            for title, part in own.tranches.items()
        }
        cash = {"lump_sum_multiple", "commutation", "commutation_factor"}
        return Benefits(
            **self.payment.terms,
            **own.model_dump(include={"spouse_before_retirement", "husband_older_by", *cash}),
            revaluation=as_increase(own.revaluation),
            tranches=tranches,
        )

    @property
    def groups(self) -> list[str]:
        """The columns of the members' table that `by` names."""
        return list(dict.fromkeys(map(field_for, self.settings.by)))

    @cached_property
    def file(self) -> MemberFile:
        own, parts = self.settings, list(map(tranche_field, self.settings.tranches))
        return read_member_file(
            own.members,
            valuation_date=own.valuation_date,
            date_order=own.date_order,
            sheet=own.sheet,
            columns=own.columns,
            extra=parts,
            pension_parts=[part.name for part in parts],
            keep=["id", *(name for name in self.groups if name not in _DERIVED_GROUPS), *self.keep],
            quote=self.quote,
        )

    @cached_property
    def stated_basis(self) -> LoadedBasis:
        """Before the scheme's experience is blended in."""
        chosen = self.settings.mortality
        if isinstance(chosen, BasisSettings):
            return LoadedBasis(chosen, self.home, on=self.on)
        return LoadedBasis(find_basis(chosen, self.bases, self.home), self.home, chosen, self.on)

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
            self.stated_basis,
            StudyOptions(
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
        stated = self.stated_basis
        if self.experience is None:
            return stated
        # Only the level is taken: a study may do without an improvement, but a valuation may not.
        level = {"multiplier", "level_sd", "level_correlation"}
        blend = self.experience.blended_basis().model_dump(include=level)
        return LoadedBasis(stated.settings.with_changes(**blend), self.home, stated.name, self.on)

    @cached_property
    def position(self) -> Position:
        benefits, discount, members = self.benefits, self.payment.discount, self.file.members
        rates, year = self.mortality.rates, members.valuation_year
        if self.may_look_back and isinstance(rates, Scenarios) and year and year < rates.years[0]:
            rates = self.mortality.basis
        return Position(members, rates, discount, benefits, self.settings.basis)

    @property
    def valuation_date(self) -> date:
        return self.settings.valuation_date or date(default_year(self.position.rates), 1, 1)

    @property
    def one_year_refits(self) -> int:
        """None is made on a basis that has no forecast's uncertainty."""
        rates = self.position.rates
        is_certain = isinstance(rates, MortalityBasis) and rates.trend_uncertainty is None
        return 0 if is_certain else self.settings.one_year_refits

    @cached_property
    def compared(self) -> dict[str, LoadedBasis]:
        """A basis that names no population takes the scheme's."""
        population = self.stated_basis.settings.population
        named = {name: find_basis(name, self.bases, self.home) for name in self.settings.compare}
        return {
            name: LoadedBasis(
                own.with_changes(population=own.population or population), self.home, name, self.on
            )
            for name, own in named.items()
        }

    @property
    def bases_used(self) -> list[LoadedBasis]:
        """All whose forecast or life table the results rest on."""
        return [self.stated_basis, *self.compared.values()]

    @property
    def files(self) -> list[Path]:
        """All that the valuation reads."""
        own, bases = self.settings, [self.stated_basis, *self.compared.values()]
        tables = [TableFile.parse(file).path for loaded in bases for file in loaded.settings.files]
        records = own.experience and own.experience.records
        return list(filter(None, (own.members, own.curve, own.inflation_curve, records, *tables)))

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
        return [*undated, *self.mortality.warnings, *self.file.questions]

    @property
    def notices(self) -> list[str]:
        members, benefits = self.position.members, self.benefits
        said = [notice for notice in members.notices if notice not in self.file.questions]
        if benefits.inflation is not None and not benefits.follows_inflation:
            said.append("No increase follows inflation, so it is not used. See --escalation.")
        unknown = members.table.select("retirement_age", "guarantee_left").filter(
            pl.all_horizontal(pl.all().is_null())
        )
        if benefits.guarantee_years and len(unknown):
            said.append(
                f"{len(unknown):,} members have neither a retirement_age nor a guarantee_left, so "
                "their guarantees are taken to have ended."
            )
        study = self.experience.notices if self.experience else ()
        return list(dict.fromkeys([*said, *self.payment.notices, *self.mortality.notices, *study]))


def find_scheme(plan: "Plan", name: str) -> SchemeSettings:
    if name not in plan.schemes:
        known = ", ".join(plan.schemes) or "none"
        raise InputError(f"The settings have no [schemes.{name}]. They name these: {known}.")
    return plan.schemes[name]


def find_previous(plan: "Plan", own: SchemeSettings) -> SchemeSettings | None:
    if isinstance(own.previous, dict):
        return own.as_before(own.previous)
    return None if own.previous is None else find_scheme(plan, own.previous)
