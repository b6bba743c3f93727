"""Validated deaths and exposures."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from ...models.errors import FarrError, InputError
from ...quality.rules import SUITES
from ...warehouse.products.observations import DATA_DOCS, held_back, why_held_back
from ...warehouse.products.receipts import receipt_of
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.ledger import Ledger
from ..product import Check, Checked, Event, Key, Made, Page, Product, Status
from ..settings.parts import find_parts
from ..settings.plan import Plan
from ..targets import every_population
from ..validation.gate import check_population, data_status
from ..validation.own_suites import OWN_SUITES
from ..validation.verdicts import validation_version, write_verdict
from .releases import ensure_counts

_NOT_RUN = {"expectations": 0, "findings": []}
_SUITE_CHECKS = (
    *(Check(name, suite.description, suite.blocking) for name, suite in SUITES.items()),
    Check(OWN_SUITES, "Your own suites pass, if you have any.", blocking=True),
)
_NONE_HELD_BACK = Check("none_held_back", "No population at all is held back", of_all=True)


def _targets(ledger: Ledger, plan: Plan) -> list[Key]:
    """The settings may also name a population that is not there, which the status says."""
    named = ({"population": code} for code in plan.populations)
    return list(
        {key["population"]: key for key in (*every_population(ledger, plan), *named)}.values()
    )


def _judge(ledger: Ledger, plan: Plan, key: Key) -> Status:
    code = key["population"]
    if code in plan.nations:
        try:
            find_parts(plan.parts, ledger)
        except FarrError as error:
            return Status("", "parts", "missing", str(error))
    elif (counts := ledger.get("candidate", code)) is None or "summed" in counts.keys:
        known = ", ".join(key["population"] for key in every_population(ledger, plan)) or "none"
        return Status(
            code, "data", "missing", f"Unknown population {code!r}. Those ingested are: {known}."
        )
    return data_status(ledger, plan, code)


def _suite_check(name: str, result: dict[str, Any], docs: Page) -> Checked:
    """Only an error fails a check. Most real populations have some warning, such as of a war."""
    findings = pl.DataFrame(
        result["findings"], schema=dict.fromkeys(("severity", "rule", "message"), pl.String)
    )
    errors, warnings = (findings.filter(severity=s)["message"] for s in ("error", "warning"))
    description = f"Warnings: {len(warnings)}. {warnings[0]}" if len(warnings) else None
    about = {
        "expectations": result["expectations"],
        "warnings": len(warnings),
        "findings": findings,
    }
    said = errors[0] if len(errors) else description
    return Checked(PRODUCT.name, name, errors.is_empty(), said, about | {"data_docs": docs})


def none_held_back(ledger: Ledger) -> Checked:
    reasons = [why_held_back(checked) for checked in held_back(ledger).values()]
    return Checked(PRODUCT.name, _NONE_HELD_BACK.name, not reasons, " ".join(reasons) or None)


def _run(ledger: Ledger, plan: Plan, key: Key) -> Iterator[Event]:
    checked = check_population(ledger, plan, key["population"])
    docs = Page(checked, f"{DATA_DOCS}/index.html")
    why = None if checked.facts["passed"] else why_held_back(checked)
    code = key["population"]
    shown = {
        "receipt": receipt_of(Ledger.read(ledger.home).get("candidate", code), code),
        "data_docs": docs,
    }
    if why:
        yield Made(PRODUCT.name, None, {"held back": why} | shown)
    else:
        names = ("name", "first_year", "last_year", "synthetic", "provisional")
        about = {name: checked.facts.get(name) for name in names} | {
            "revised_cells": len(checked.read("revisions")) if checked.has("revisions") else 0,
            "warnings": len(checked.read("findings").filter(severity="warning")),
        }
        yield Made(PRODUCT.name, checked.id, about | shown)
    yield none_held_back(Ledger.read(ledger.home))
    for check in _SUITE_CHECKS:
        yield _suite_check(check.name, checked.facts["suites"].get(check.name, _NOT_RUN), docs)
    if why:
        raise InputError(why)


def _remake(ledger: Ledger, data: Artefact) -> None:
    from ...quality.validation import validate

    code, release = data.keys["population"], {"release_id": data.keys["release_id"]}
    counts = Artefact.named(ledger.home, "release", summed=code, **release)
    if not counts.exists():
        read = (c for c in reversed(ledger.published("candidate", code)) if c.exists())
        way = next((c.facts.get("way") for c in read if release.items() <= c.keys.items()), None)
        counts = ensure_counts(Artefact.named(ledger.home, "release", **release), way=way)
    if code in counts.facts["populations"]:
        twin = Artefact.named(ledger.home, "data", **data.keys | {"data_id": f"{data.id}-remade"})
        write_verdict(ledger, twin, counts, validate, data.facts["waived"])


PRODUCT = Product(
    name="observations",
    description="Deaths and exposures by sex, year and age. An error holds the population back.",
    group="data",
    job="validate_population",
    title="Validating",
    per="population",
    inputs=("hmd_release", "weekly_deaths"),
    settings=("waive", "suites", "parts"),
    views=("observations",),
    targets=_targets,
    checks=(*_SUITE_CHECKS, _NONE_HELD_BACK),
    judge=_judge,
    run=_run,
    remakes={"data": _remake},
    slots=("candidate", "checked", "data"),
    version=validation_version,
    tools=("greatexpectations", "duckdb"),
)
