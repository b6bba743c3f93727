"""Value a scheme from its settings: read, study the experience, value, and explain the change."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from ...models.axes import SEXES
from ...models.bases.base_table import by_sex
from ...models.bases.basis import MortalityBasis
from ...models.errors import InputError
from ...models.pensions.discount import Discount, YieldCurve
from ...models.pensions.increases import Increase, Inflation, Linked
from ...models.pensions.lifelines import default_year
from ...models.pensions.members import Benefits, Tranche
from ...models.pensions.movement import Position, explain_movement
from ...models.pensions.valuation import Valuation, value_scheme
from ...warehouse.sources.bases import TableFile
from ...warehouse.sources.members import MemberFile, read_member_file
from ...warehouse.sources.members.curve import read_curve_file
from ...warehouse.sources.members.fields import field_for, tranche_field
from ...warehouse.store.digests import file_digest
from ..basis_settings import BasisSettings
from ..saved_bases import find_basis
from ..scheme_settings import PaymentSettings, SchemeSettings, as_increase
from .bases import LoadedBasis
from .basis_comparison import compare_liabilities
from .valuations import one_year_test

if TYPE_CHECKING:
    from ..plan import Plan
    from .experience import Experience

CONTROL, EXPERIENCE = "control_", "experience_"
_DERIVED_GROUPS = ("sex", "age", "status")


@dataclass(frozen=True, eq=False)
class Payment:
    """The financial assumptions and terms of payment, with their curves read."""

    settings: PaymentSettings
    default_interest: float
    notices: list[str] = field(default_factory=list, init=False)

    def _curve(self, path: Path) -> YieldCurve:
        curve, records = read_curve_file(path, columns=self.settings.columns)
        used = (
            f"{title!r} as {name} ({unit or 'number'})"
            for title, name, unit, rows in records.readings
            if rows
        )
        self.notices.extend(records.notices)
        self.notices.append(f"{path.name}: read {' and '.join(used)}, giving {_rate_text(curve)}.")
        return curve

    @cached_property
    def discount(self) -> Discount:
        own = self.settings
        if own.curve:
            return self._curve(own.curve)
        return self.default_interest if own.interest is None else own.interest

    @property
    def interest(self) -> float | str:
        return "yield curve" if isinstance(self.discount, YieldCurve) else self.discount

    @cached_property
    def terms(self) -> dict[str, Any]:
        """The fields of `Payments`."""
        own = self.settings
        curve = self._curve(own.inflation_curve) if own.inflation_curve else own.inflation
        return {
            **own.model_dump(include={"timing", "frequency", "instalments", "guarantee_years"}),
            "escalation": as_increase(own.escalation),
            "inflation": None if curve is None else Inflation(curve, own.inflation_volatility),
        }


def _rate_text(rate: Discount | Increase) -> str:
    if isinstance(rate, YieldCurve):
        ends = (f"{rate.rates[i]:.2%} at term {rate.terms[i]:g}" for i in (0, -1))
        return "spot rates from " + " to ".join(ends)
    return str(rate) if isinstance(rate, Linked) else f"{100 * rate:g}% a year"


@dataclass(frozen=True, eq=False)
class LoadedScheme:
    """Each part is read when it is first asked for."""

    settings: SchemeSettings
    home: Path
    bases: Mapping[str, BasisSettings] = field(default_factory=dict)
    default_interest: float = 0.03
    quote: bool = True
    """Whether a message may show a member's cell. Not if it can reach a log."""

    @classmethod
    def of(
        cls, plan: "Plan", settings: SchemeSettings, home: Path, quote: bool = True
    ) -> "LoadedScheme":
        return cls(settings, home, plan.bases, plan.interest[0], quote)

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
            keep=["id", *(name for name in self.groups if name not in _DERIVED_GROUPS)],
            quote=self.quote,
        )

    @cached_property
    def stated_basis(self) -> LoadedBasis:
        """Before the scheme's experience is blended in."""
        chosen = self.settings.mortality
        if isinstance(chosen, BasisSettings):
            return LoadedBasis(chosen, self.home)
        return LoadedBasis(find_basis(chosen, self.bases, self.home), self.home, chosen)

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
        return LoadedBasis(stated.settings.with_changes(**blend), self.home, stated.name)

    @cached_property
    def position(self) -> Position:
        benefits, discount, members = self.benefits, self.payment.discount, self.file.members
        return Position(members, self.mortality.rates, discount, benefits, self.settings.basis)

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
                own.with_changes(population=own.population or population), self.home, name
            )
            for name, own in named.items()
        }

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
        rates, undated = self.position.rates, []
        moves = not isinstance(rates, MortalityBasis) or rates.changes_with_time
        if self.settings.valuation_date is None and moves:
            undated.append(
                f"No valuation date was given, so the scheme is valued at {self.valuation_date}, "
                "and the ages are taken to be those on that day. Give --valuation-date."
            )
        return [*undated, *self.mortality.warnings, *self.file.questions]

    @property
    def notices(self) -> list[str]:
        members, benefits = self.file.members, self.benefits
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


def _assumptions(scheme: LoadedScheme) -> pl.DataFrame:
    position, terms = scheme.position, scheme.benefits
    rows = {"Discount rate": _rate_text(position.discount)}
    if terms.inflation is not None:
        rows["Inflation"] = _rate_text(terms.inflation.curve)
        if terms.inflation.volatility:
            rows["Volatility of inflation"] = _rate_text(terms.inflation.volatility)
    if isinstance(rates := position.rates, MortalityBasis):
        roles = ("Base table", "Table before retirement", "Table of spouses")
        for role, table in zip(
            roles, (rates.table, rates.before_retirement, rates.spouses), strict=True
        ):
            if table is not None:
                dated = table.base_year and not table.is_generational
                rows[role] = table.name + (f", base year {table.base_year}" if dated else "")
        rows["Improvement"] = rates.improvement.name if rates.improvement else "none"
        if (by_sex(rates.multiplier) != 1).any() or rates.has_level_risk:
            levels = zip(SEXES, by_sex(rates.multiplier), by_sex(rates.level_sd), strict=True)
            rows["Level of mortality"] = "; ".join(
                f"{sex} {level:.1%} (standard deviation {sd:.1%})" for sex, level, sd in levels
            )
    else:
        rows["Mortality"] = f"{rates.population} forecast ({rates.model})"
    how = "summed one by one" if terms.instalments == "exact" else "by Woolhouse's formula"
    rows["Payments"] = f"{terms.frequency} a year, in {terms.timing}" + f", {how}" * (
        terms.frequency > 1
    )
    rows["Increase in payment"] = _rate_text(terms.escalation)
    rows["Increase before payment"] = _rate_text(terms.revaluation)
    for title, part in zip(scheme.settings.tranches, terms.tranches.values(), strict=True):
        for when, rise in (("in", part.escalation), ("before", part.revaluation)):
            if rise is not None:
                rows[f"Increase {when} payment: {title}"] = _rate_text(rise)
    if terms.guarantee_years:
        rows["Guarantee"] = f"{terms.guarantee_years:g} years from retirement"
    if terms.lump_sum_multiple:
        rows["Lump sum"] = f"{terms.lump_sum_multiple:g} years of pension"
    if terms.commutation:
        rows["Commutation"] = f"{100 * terms.commutation:g}% at {terms.commutation_factor:g} for 1"
    rows["Spouse's age, if not given"] = f"husband {terms.husband_older_by} years older"
    return pl.DataFrame({"assumption": list(rows), "value": list(rows.values())})


@dataclass(frozen=True, eq=False)
class SchemeResult:
    valuation: Valuation
    position: Position
    tables: dict[str, pl.DataFrame]
    """Totals only. Each member's value is in `valuation.member_values`."""
    warnings: list[str]
    notices: list[str]
    sources: dict[str, str]
    """The SHA-256 digest of each file that was read, by its name."""

    def write(self, name: str, report: Path | None = None, workbook: Path | None = None) -> None:
        """The trustees' report as HTML, and the auditor's workbook."""
        from ...warehouse.exports import scheme

        results = scheme.SchemeResults(name, self.tables, self.warnings, self.notices, self.sources)
        if report:
            scheme.write_scheme_report(results, report)
        if workbook:
            scheme.write_scheme_workbook(results, workbook)


def _movement(previous: LoadedScheme, scheme: LoadedScheme) -> pl.DataFrame:
    try:
        return explain_movement(previous.position, scheme.position, scheme.settings.paid)
    except InputError as error:
        raise InputError(f"The change since the last valuation: {error}") from None


def value_loaded(
    scheme: LoadedScheme,
    previous: LoadedScheme | None = None,
    *,
    least_group: int = 1,
    progress: Callable[[], None] = lambda: None,
) -> SchemeResult:
    """`progress` is called after each refit for the one-year capital."""
    at, own, mortality = scheme.position, scheme.settings, scheme.mortality
    test, warnings = None, list(scheme.warnings)
    if scheme.one_year_refits and mortality.scenario_set is not None:
        test = one_year_test(
            mortality.ledger, mortality.scenario_set, own.one_year_refits, progress
        )
    valuation = value_scheme(
        at.members,
        at.rates,
        at.discount,
        at.benefits,
        basis=at.basis,
        one_year=test,
        sensitivities=True,
    )
    about = mortality.description | {"interest": scheme.payment.interest, "basis": own.basis}
    tables = {"basis": pl.DataFrame([about | {"valuation_date": str(scheme.valuation_date)}])}
    tables["assumptions"] = _assumptions(scheme)
    results = ("liability", "duration", "capital", "risk", "sensitivities", "life_expectancies")
    tables |= {name: getattr(valuation, name) for name in results}
    if scheme.groups:
        tables["groups"] = valuation.by(*scheme.groups, least=least_group)
    if scheme.compared:
        tables["bases"] = compare_liabilities(at, {"(as valued)": mortality} | scheme.compared)
    if previous is not None:
        tables["movement"] = _movement(previous, scheme)
        warnings += [f"The last valuation: {said}" for said in previous.file.questions]
        if (chosen := previous.mortality.scenario_set) and chosen == mortality.scenario_set:
            warnings.append(
                "Both valuations use the same forecast, so the change holds no revision of it. To "
                "measure that, give the last valuation's basis the pin of its forecast."
            )
    tables |= {name: getattr(valuation, name) for name in ("cash_flows", "discounting", "rates")}
    if scheme.experience is not None:
        tables |= {EXPERIENCE + name: rows for name, rows in scheme.experience.tables().items()}
    tables |= {CONTROL + name: rows for name, rows in scheme.file.controls.items()}
    digests = scheme.digests | (previous.digests if previous else {})
    names = [path.name for path in digests]
    sources = {
        path.name if names.count(path.name) == 1 else f"{path.parent.name}/{path.name}": digest
        for path, digest in digests.items()
    }
    return SchemeResult(valuation, at, tables, warnings, scheme.notices, sources)
