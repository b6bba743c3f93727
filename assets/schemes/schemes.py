"""Value a scheme, and gather its results as tables."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ...models.errors import InputError
from ...models.pensions.movement import Position, explain_movement
from ...models.pensions.valuation import Valuation, value_scheme
from .basis_comparison import compare_liabilities
from .scheme_assumptions import assumption_table
from .scheme_inputs import LoadedScheme
from .valuations import one_year_test

CONTROL, EXPERIENCE = "control_", "experience_"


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
    tables["assumptions"] = assumption_table(scheme)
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
