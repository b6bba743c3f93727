"""Validate a population's newest counts, and store the verdict with the data that passed."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import polars as pl

from ...models.axes import SEXES
from ...models.count_table import ESTIMATE
from ...models.errors import InputError
from ...models.findings import Finding
from ...models.mortality import Mortality
from ...models.weekly.extension import final_years, weekly_years
from ...warehouse.products.frames import cell_frame
from ...warehouse.products.observations import (
    CELL,
    DATA_DOCS,
    load_mortality,
    mark_provisional,
    stored_estimates,
)
from ...warehouse.products.releases import read_candidate
from ...warehouse.store.artefact import Artefact, Draft
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import content_id, result_id
from ...warehouse.store.ledger import Ledger, publish, slot
from .provisional_years import RULES, weekly_version, with_provisional_years

_VERDICT_FACTS = ("name", "synthetic", "content", "code", "passed", "waived", "suites")
_FINDING_SCHEMA: dict[Any, Any] = dict.fromkeys(
    ("rule", "severity", "message", "sex"), pl.String
) | dict.fromkeys(
    ("year", "age", "first_year", "last_year", "first_age", "last_age", "cells"), pl.Int32
)


class Verdict(Protocol):
    @property
    def findings(self) -> Sequence[Finding]: ...
    @property
    def mortality(self) -> Mortality | None: ...
    @property
    def suites(self) -> Mapping[str, Any]: ...


Validator = Callable[
    [str, pl.DataFrame, tuple[Finding, ...], Mortality | None, Path, Sequence[str]], Verdict
]


def _estimates(table: pl.DataFrame) -> pl.DataFrame:
    """The cells of a reader's table, each with what its counts were estimated from, if anything."""
    table = table.filter(pl.col("sex").is_in(SEXES))
    if ESTIMATE not in table.columns:
        return table.filter(measure="deaths").select(*CELL, estimated_from=pl.lit(None, pl.String))
    # Where deaths and exposure were both estimated, an age group says more than a mean or a rate.
    return table.group_by(CELL).agg(estimated_from=pl.min(ESTIMATE))


def _counts(data: Mortality, estimates: pl.DataFrame) -> pl.DataFrame:
    """Rows for the sexes and ages that were given, and no others."""
    frame = cell_frame(data.years, deaths=data.deaths, exposure=data.exposure)
    frame = mark_provisional(frame, data).join(
        estimates, ["sex", "age"], "semi", maintain_order="left"
    )
    is_added = pl.col("year").is_in(weekly_years(data))
    source = pl.when(is_added).then(pl.lit("weekly deaths")).otherwise("estimated_from")
    return frame.join(estimates, CELL, "left", maintain_order="left").with_columns(
        estimated=source.is_not_null(), estimated_from=source
    )


def _revisions(previous: Artefact, counts: pl.DataFrame) -> pl.DataFrame:
    names = {"deaths": "previous_deaths", "exposure": "previous_exposure"}
    before = previous.read("observations").select("sex", "year", "age", *names).rename(names)
    changed = pl.any_horizontal(
        pl.col(new).round(9).ne_missing(pl.col(old).round(9)) for new, old in names.items()
    )
    return (
        counts.filter(pl.col("estimated_from").ne_missing("weekly deaths"))
        .join(before, on=["sex", "year", "age"], maintain_order="left")
        .filter(changed)
        .drop("provisional", "estimated", "estimated_from")
        .with_columns(previous_release_id=pl.lit(previous.keys["release_id"]))
    )


def _has_newest_weeks(ledger: Ledger, checked: Artefact) -> bool:
    version = weekly_version(ledger, checked.keys["population"])
    return not checked.facts["passed"] or checked.facts.get("weekly") == version


def validation_version() -> str:
    return code_version(__name__, "farr.quality.validation")


def current_verdict(ledger: Ledger, code: str) -> Artefact | None:
    """The validation of the population's newest data by today's rules, if they have had one."""
    counts, checked = ledger.get("candidate", code), ledger.get("checked", code)
    if counts is None:
        raise InputError(f"No release holds {code!r}. Ingest one with `farr ingest --hmd PATH`.")
    is_current = checked and _is_verdict_on(checked, counts) and _has_newest_weeks(ledger, checked)
    return checked if is_current else None


def _is_verdict_on(checked: Artefact, counts: Artefact) -> bool:
    content = counts.facts["populations"][checked.keys["population"]]["content"]
    return (checked.facts["content"], checked.facts.get("code")) == (content, validation_version())


def deserves_another_look(checked: Artefact | None, waived: Sequence[str]) -> bool:
    """Whether data were judged under other waivers than these."""
    return bool(checked and checked.facts["waived"] != sorted(waived))


def _write_data(
    ledger: Ledger, draft: Draft, final: Mortality, findings: pl.DataFrame, estimates: pl.DataFrame
) -> pl.DataFrame:
    """Data that passed, with the years that weekly deaths add and what was found in those."""
    extension = with_provisional_years(ledger, final)
    data, weekly = extension.mortality, [asdict(finding) for finding in extension.findings]
    draft.write("findings", pl.concat([findings, pl.DataFrame(weekly, schema=_FINDING_SCHEMA)]))
    draft.write("observations", counts := _counts(data, estimates))
    draft.facts |= {
        "digest": data.digest,
        "first_counts": content_id(np.nan_to_num(data.deaths[:, 0]).round(2).tolist()),
        "first_year": data.first_year,
        "last_year": data.last_year,
        "provisional": dict(data.provisional),
        "weekly": weekly_version(ledger, data.population),
        "weekly_warnings": [found["message"] for found in weekly if found["severity"] == "warning"],
    }
    return counts


def _with_new_weeks(ledger: Ledger, previous: Artefact) -> Artefact:
    """The same validated data, with provisional years from the weekly deaths as they now are."""
    if _has_newest_weeks(ledger, previous):
        return previous
    inputs = {"data": previous.id, "weekly": weekly_version(ledger, previous.keys["population"])}
    data_id = result_id(validation_version(), inputs, {})
    checked = Artefact.named(ledger.home, "data", **previous.keys | {"data_id": data_id})
    if not checked.exists():
        with checked.create() as draft:
            shutil.copytree(previous.folder / DATA_DOCS, draft.folder / DATA_DOCS)
            if previous.has("revisions"):
                draft.write("revisions", previous.read("revisions"))
            draft.facts = {fact: previous.facts[fact] for fact in _VERDICT_FACTS}
            findings = previous.read("findings").filter(~pl.col("rule").is_in(RULES))
            final = final_years(load_mortality(previous))
            estimates = stored_estimates(previous).filter(pl.col("year") <= final.last_year)
            _write_data(ledger, draft, final, findings, estimates)
    return checked


def _predecessor(ledger: Ledger, code: str, content: str) -> Artefact | None:
    """The data that these revise. Judged again by other rules, they still revise the same."""
    held = (data for data in reversed(ledger.published("data", code)) if data.exists())
    return next((data for data in held if data.facts["content"] != content), None)


def write_verdict(
    ledger: Ledger, checked: Artefact, counts: Artefact, validate: Validator, waived: Sequence[str]
) -> None:
    code = checked.keys["population"]
    population = counts.facts["populations"][code]
    previous, published = (
        _predecessor(ledger, code, population["content"]),
        ledger.get("data", code),
    )
    with checked.create() as draft:
        before = previous and final_years(load_mortality(previous))
        table, remarks = read_candidate(counts, code)
        verdict = validate(code, table, remarks, before, draft.folder / DATA_DOCS, waived)
        findings = pl.DataFrame(list(map(asdict, verdict.findings)), schema=_FINDING_SCHEMA)
        data = verdict.mortality
        draft.facts = {
            **{fact: population[fact] for fact in ("name", "synthetic", "content")},
            "code": validation_version(),
            "passed": data is not None,
            "waived": sorted(waived),
            "suites": {name: asdict(result) for name, result in verdict.suites.items()},
        }
        if data is None:
            draft.write("findings", findings)
            return
        observed = _write_data(ledger, draft, data, findings, _estimates(table))
        if published and published.exists() and published.facts["digest"] == draft.facts["digest"]:
            if published.has("revisions"):
                draft.write("revisions", published.read("revisions"))
        elif revised := published if published and published.exists() else previous:
            draft.write("revisions", _revisions(revised, observed))


def ensure_checked(
    ledger: Ledger, code: str, validate: Validator, waived: Sequence[str] = ()
) -> Artefact:
    """Validate the population's newest data, and publish the findings but not yet the data."""
    checked = current_verdict(ledger, code)
    if checked and not deserves_another_look(checked, waived) and checked.exists():
        return checked
    counts, published = ledger.get("candidate", code), ledger.get("data", code)
    assert counts is not None
    is_reusable = published and _is_verdict_on(published, counts) and published.exists()
    if published and is_reusable and not deserves_another_look(published, waived):
        checked = _with_new_weeks(ledger, published)
    else:
        content = counts.facts["populations"][code]["content"]
        inputs = {
            "counts": content,
            "weekly": weekly_version(ledger, code),
            "before": published and published.id,
        }
        is_same = published and published.facts["content"] == content
        checked = Artefact.named(
            ledger.home,
            "data",
            population=code,
            release_id=(published if published and is_same else counts).keys["release_id"],
            data_id=result_id(validation_version(), inputs, {"waived": sorted(waived)}),
        )
        if not checked.exists():
            write_verdict(ledger, checked, counts, validate, waived)
    publish(ledger.home, {slot("checked", code): checked})
    return checked
