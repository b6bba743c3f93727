"""A named scheme's totals, stored with its report and workbook. No member's row is stored."""

from pathlib import Path

import polars as pl

from ...models.disclosure import FEWEST_LIVES
from ...models.errors import InputError
from ...models.pensions.groups import lives_by_row
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from .privacy import is_personal
from .scheme_inputs import LoadedScheme
from .schemes import SchemeResult, value_loaded

KIND = "scheme"
REPORT_FILE, WORKBOOK_FILE = "report.html", "workbook.xlsx"
LEAST_GROUP = FEWEST_LIVES
MOST_GROUPS = 100


def _check_groups(name: str, columns: list[str], groups: pl.DataFrame | None = None) -> None:
    personal = list(filter(is_personal, columns))
    if groups is not None:
        personal += groups.filter(pl.len().over("column") > MOST_GROUPS)["column"].to_list()
    if personal:
        raise InputError(
            f"schemes.{name}.by names {personal[0]!r}, whose values could identify members, and "
            "the home holds no personal data. Remove it there, and use `farr value --by` instead."
        )


def _totals(result: SchemeResult) -> pl.DataFrame:
    about, tables = result.tables["basis"].row(0, named=True), result.tables
    texts = ("population", "model", "set_id", "base_table", "improvement", "title", "currency")
    capital = dict(tables["capital"].select("measure", "capital").iter_rows())
    figures = {
        "interest": None if isinstance(about["interest"], str) else about["interest"],
        "duration": tables["duration"]["mean"].item(),
        **{f"{m}_capital": capital.get(m) for m in ("run_off", "one_year", "standard_shock")},
    }
    return tables["liability"].with_columns(
        *(pl.lit(about.get(name), pl.String).alias(name) for name in texts),
        *(pl.lit(figure, pl.Float64).alias(name) for name, figure in figures.items()),
        valuation_date=pl.lit(about["valuation_date"]).str.to_date(),
        synthetic=about["synthetic"],
    )


def write_totals(
    name: str, scheme: LoadedScheme, before: LoadedScheme | None, draft: Draft
) -> None:
    study = scheme.settings.experience
    _check_groups(name, [*scheme.groups, *(study.by if study else ())])
    result = value_loaded(scheme, before)
    _check_groups(name, [], result.private_tables.get("groups"))
    for table, frame in (result.private_tables | {"totals": _totals(result)}).items():
        draft.write(table, frame)
    result.write(name, draft.folder / REPORT_FILE, draft.folder / WORKBOOK_FILE)
    warnings = list(result.warnings)
    if lives_by_row(result.valuation.member_values).sum() < LEAST_GROUP - 0.5:
        warnings.append(
            f"The scheme has fewer than {LEAST_GROUP} lives, so even its totals are personal data. "
            "To keep them out of the home, value it with `farr value` and do not name it."
        )
    draft.facts = {"warnings": warnings, "notices": result.notices}


def latest_file(home: Home, name: str, file: str) -> Path:
    return home.reports / "schemes" / f"{name}{Path(file).suffix}"


def published_schemes(ledger: Ledger) -> dict[str, Artefact]:
    return {stored.keys["scheme"]: stored for stored in ledger.under(KIND)}
