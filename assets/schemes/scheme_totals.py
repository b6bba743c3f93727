"""A named scheme's totals, stored with its report and workbook. No member's row is stored."""

import json
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from ...models.errors import InputError
from ...warehouse.sources.records.layout import is_harmless
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import NUMERICS, code_version
from ...warehouse.store.digests import content_id
from ...warehouse.store.files import replace_file
from ...warehouse.store.home import FARR_VERSION, Home
from ...warehouse.store.ledger import Ledger, publish, slot
from ..settings.plan import Plan
from .scheme_inputs import LoadedScheme, find_previous, find_scheme
from .schemes import SchemeResult, value_loaded

KIND = "scheme"
REPORT_FILE, WORKBOOK_FILE = "report.html", "workbook.xlsx"
LEAST_GROUP = 5
"""Smaller groups are pooled, so that no stored row describes a person."""
MOST_GROUPS = 100
_PERSONAL = re.compile(r"(^|[\W_])(id|name|dob|born|birth\w*|date|age|ssn|nino)($|[\W_])", re.I)
_RECIPES = (
    "schemes",
    "scheme_inputs",
    "scheme_assumptions",
    "payment_terms",
    "bases",
    "basis_comparison",
    "experience",
)
_READERS = ("members", "records", "bases", "experience")


def scheme_version() -> str:
    own = (f"{__package__}.{name}" for name in _RECIPES)
    readers = (f"farr.warehouse.sources.{name}" for name in _READERS)
    writers = "farr.warehouse.exports.scheme"
    return code_version(__name__, *own, writers, within=(NUMERICS, *readers, writers))


def _recipe(scheme: LoadedScheme) -> dict[str, Any]:
    """Files count by their names and content, so that moving them changes nothing."""
    bases = [scheme.stated_basis, *scheme.compared.values()]
    settings = [scheme.settings.model_dump(mode="json", exclude={"mortality", "previous"})]
    settings += [loaded.settings.model_dump(mode="json") for loaded in bases]
    text = json.dumps(settings)
    for path in sorted(scheme.files, key=lambda path: -len(str(path))):
        text = text.replace(json.dumps(str(path))[1:-1], json.dumps(path.name)[1:-1])
    return {
        "settings": json.loads(text),
        "interest": None if scheme.settings.curve else scheme.payment.interest,
        "files": list(scheme.digests.values()),
        "mortality": [loaded.source_id for loaded in bases],
    }


@dataclass(frozen=True, eq=False)
class NamedScheme:
    home: Home
    plan: Plan
    name: str

    @cached_property
    def valuations(self) -> tuple[LoadedScheme, LoadedScheme | None]:
        """This one, and the one before."""
        own = find_scheme(self.plan, self.name)
        before = find_previous(self.plan, own)
        return (
            LoadedScheme.of(self.plan, own, self.home.root, quote=False),
            before and LoadedScheme.of(self.plan, before, self.home.root, quote=False),
        )

    @cached_property
    def recipe(self) -> list[dict[str, Any]]:
        return [_recipe(scheme) for scheme in self.valuations if scheme]

    @property
    def slot(self) -> str:
        return slot(KIND, self.name)

    @property
    def population(self) -> str | None:
        """The one that its basis names, if the basis can be found."""
        with suppress(InputError):
            return self.valuations[0].stated_basis.settings.population

    def is_shown(self) -> bool:
        return all(
            latest_file(self.home, self.name, f).exists() for f in (REPORT_FILE, WORKBOOK_FILE)
        )

    def artefact(self) -> Artefact:
        valuation_id = content_id(FARR_VERSION, scheme_version(), self.recipe)
        return Artefact.named(self.home, KIND, scheme=self.name, valuation_id=valuation_id)


def latest_file(home: Home, name: str, file: str) -> Path:
    return home.reports / "schemes" / f"{name}{Path(file).suffix}"


def _check_groups(name: str, columns: list[str], groups: pl.DataFrame | None = None) -> None:
    personal = [c for c in columns if c != "age" and (is_harmless(c) or _PERSONAL.search(c))]
    personal = [column for column in personal if column != "retirement_age"]
    if groups is not None:
        personal += groups.filter(pl.len().over("column") > MOST_GROUPS)["column"].to_list()
    if personal:
        raise InputError(
            f"schemes.{name}.by names {personal[0]!r}, whose values could identify members, and "
            "the home holds no personal data. Remove it there, and use `farr value --by` instead."
        )


def _totals(result: SchemeResult) -> pl.DataFrame:
    about, tables = result.tables["basis"].row(0, named=True), result.tables
    texts = ("population", "model", "set_id", "base_table", "improvement")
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


def publish_scheme(named: NamedScheme) -> Artefact:
    stored, home = named.artefact(), named.home
    if not stored.exists():
        scheme, before = named.valuations
        study = scheme.settings.experience
        _check_groups(named.name, [*scheme.groups, *(study.by if study else ())])
        result = value_loaded(scheme, before, least_group=LEAST_GROUP)
        _check_groups(named.name, [], result.tables.get("groups"))
        with stored.create() as draft:
            for table, frame in (result.tables | {"totals": _totals(result)}).items():
                draft.write(table, frame)
            result.write(named.name, draft.folder / REPORT_FILE, draft.folder / WORKBOOK_FILE)
            draft.facts = {
                "recipe": named.recipe,
                "warnings": result.warnings,
                "notices": result.notices,
            }
    publish(home, {named.slot: stored})
    for file in (REPORT_FILE, WORKBOOK_FILE):
        latest = latest_file(home, named.name, file)
        latest.parent.mkdir(parents=True, exist_ok=True)
        with home.scratch() as scratch:
            replace_file(Path(shutil.copyfile(stored.file(file), scratch / file)), latest)
    return stored


def published_schemes(ledger: Ledger) -> dict[str, Artefact]:
    return {stored.keys["scheme"]: stored for stored in ledger.under(KIND)}
