"""Value a scheme, and gather its results as tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from ...models.errors import InputError
from ...models.experience.study import Study
from ...models.pensions.movement import analyse_movement
from ...models.pensions.one_year import OneYear
from ...models.pensions.position import Position
from ...models.pensions.valuation import Valuation, value_position
from ...models.pensions.workings import annuity_workings
from .basis_comparison import compare_liabilities
from .privacy import EXPERIENCE, private_tables
from .scheme_assumptions import assumption_table
from .scheme_inputs import LoadedScheme
from .valuations import one_year_test

CONTROL = "control_"


_LARGE_RESTATEMENT = 0.05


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
    study: Study | None = None

    @cached_property
    def private_tables(self) -> dict[str, pl.DataFrame]:
        """The tables with small groups pooled, as they are stored and passed on."""
        return private_tables(self.tables, self.position, self.valuation.member_values, self.study)

    def write(self, name: str, report: Path | None = None, workbook: Path | None = None) -> None:
        """The trustees' report as HTML, and the auditor's workbook."""
        from ...warehouse.exports import scheme

        tables = self.private_tables | (annuity_workings(self.position) if workbook else {})
        results = scheme.SchemeResults(name, tables, self.warnings, self.notices, self.sources)
        if report:
            scheme.write_scheme_report(results, report)
        if workbook:
            scheme.write_scheme_workbook(results, workbook)


def _movement(
    previous: LoadedScheme, scheme: LoadedScheme
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """Its tables and its warnings."""
    try:
        moved = analyse_movement(
            previous.position, scheme.position, scheme.settings.paid, previous.signed
        )
    except InputError as error:
        raise InputError(f"The change since the last valuation: {error}") from None
    tables = {"movement": moved.steps}
    said = [f"The last valuation: {question}" for question in previous.file.questions]
    if moved.members is not None:
        tables["member_movement"] = moved.members
    elif all(own.position.members.table["id"].count() for own in (previous, scheme)):
        said.append(
            "Deaths, retirements and entrants cannot be told apart, since ids are missing or "
            "differ between the member files. Give every member an id that lasts."
        )
    opening, worked_out = moved.steps["liability"][:2]
    if previous.signed and abs(worked_out / opening - 1) > _LARGE_RESTATEMENT:
        said.append(
            f"The last liability was signed at {opening:,.0f}, but comes to {worked_out:,.0f} now. "
            "Check that figure's unit, and that `previous` has the assumptions of that date."
        )
    chosen = previous.mortality.scenario_set
    if previous.signed is None and chosen and chosen == scheme.mortality.scenario_set:
        said.append(
            "Both valuations use the same forecast, so the opening liability may not be the one "
            "that was reported. Give that figure, or the pin that holds it, as `signed`."
        )
    return tables, said


def one_year_tests(scheme: LoadedScheme, progress: Callable[[], None]) -> dict[str, OneYear]:
    """One for each population that members are on; none if no one-year capital is wanted."""
    tests, refits = {}, scheme.one_year_refits
    wanted = {part.population for part in scheme.position.parts} if refits else set()
    for basis in scheme.valued_bases:
        chosen = basis.scenario_set
        if chosen and (code := chosen.keys["population"]) in wanted - tests.keys():
            tests[code] = one_year_test(basis.ledger, chosen, refits, progress, basis.assumptions)
    return tests


def stated_tables(scheme: LoadedScheme) -> dict[str, pl.DataFrame]:
    """What a scheme's figures rest on."""
    own = scheme.settings
    about = scheme.mortality.description | {"interest": scheme.payment.interest, "basis": own.basis}
    about["valuation_date"] = str(scheme.valuation_date)
    heading = {"title": own.title, "currency": own.currency or scheme.file.currency}
    about |= {name: text for name, text in heading.items() if text}
    return {"basis": pl.DataFrame([about]), "assumptions": assumption_table(scheme)}


def value_loaded(
    scheme: LoadedScheme,
    previous: LoadedScheme | None = None,
    *,
    least_group: int = 1,
    progress: Callable[[], None] = lambda: None,
) -> SchemeResult:
    """`progress` is called after each refit for the one-year capital."""
    at, mortality = scheme.position, scheme.mortality
    warnings = list(scheme.warnings)
    valuation = value_position(at, one_year=one_year_tests(scheme, progress), sensitivities=True)
    tables = stated_tables(scheme)
    results = ("liability", "duration", "capital", "risk", "sensitivities", "life_expectancies")
    tables |= {name: getattr(valuation, name) for name in results}
    tables["term_sensitivities"] = valuation.term_sensitivities
    rate = {"discount_rate": [valuation.equivalent_rate]}
    tables["equivalent_rate"] = pl.DataFrame(rate, {"discount_rate": pl.Float64})
    if valuation.populations is not None:
        tables["populations"] = valuation.populations
    if scheme.groups:
        tables["groups"] = valuation.by(*scheme.groups, least=least_group)
    if scheme.compared:
        tables["bases"] = compare_liabilities(
            at,
            {"(as valued)": mortality} | scheme.compared,
            lambda basis: at if basis is mortality else scheme.position_on(basis),
        )
    if previous is not None:
        changes, said = _movement(previous, scheme)
        tables, warnings = tables | changes, warnings + said
    flows = ("cash_flows", "category_cash_flows", "discounting", "rates")
    tables |= {name: getattr(valuation, name) for name in flows}
    if scheme.experience is not None:
        tables |= {EXPERIENCE + name: rows for name, rows in scheme.experience.tables().items()}
    tables |= {CONTROL + name: rows for name, rows in scheme.controls.items()}
    digests = scheme.digests | (previous.digests if previous else {})
    names = [path.name for path in digests]
    sources = {
        path.name if names.count(path.name) == 1 else f"{path.parent.name}/{path.name}": digest
        for path, digest in digests.items()
    }
    return SchemeResult(valuation, at, tables, warnings, scheme.notices, sources, scheme.experience)
