"""A population's validated data: its findings and, if it passed, its counts."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import polars as pl

from ...models.axes import AGES, SEXES
from ...models.count_table import ESTIMATE
from ...models.errors import InputError
from ...models.findings import Finding
from ...models.mortality import Mortality
from ...models.weekly.extension import final_years
from ..store.artefact import Artefact, Draft
from ..store.digests import content_id
from ..store.ledger import Ledger, publish, slot
from .frames import cell_frame
from .releases import read_candidate
from .weekly import RULES, weekly_version, with_provisional_years

DATA_DOCS = "data_docs"
_CELL = ["sex", "year", "age"]
_VERDICT_FACTS = ("name", "synthetic", "content", "passed", "waived", "suites")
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


@lru_cache(maxsize=64)
def load_mortality(data: Artefact) -> Mortality:
    frame = data.read("observations")
    years = frame["year"].unique().sort().to_numpy().astype(int)
    sex, year = (frame["sex"] == SEXES[1]).to_numpy().astype(int), frame["year"].to_numpy()
    counts = np.full((2, len(SEXES), len(years), len(AGES)), np.nan)
    counts[:, sex, year - years[0], frame["age"].to_numpy()] = (
        frame["deaths", "exposure"].to_numpy().T
    )
    # Above the last age of a table without an open group, nobody is observed.
    last = frame["age"].to_numpy().max()
    counts[..., last + 1 :] = 0 * counts[..., last, None]
    deaths, exposure = counts
    provisional = {int(year): error for year, error in data.facts.get("provisional", {}).items()}
    return Mortality(data.keys["population"], years, deaths, exposure, provisional)


def published_data(ledger: Ledger) -> dict[str, Artefact]:
    return {data.keys["population"]: data for data in ledger.under("data")}


def find_data(ledger: Ledger, code: str, digest: str) -> Artefact:
    """The published data, current or not, that have this digest."""
    for data in reversed(ledger.published("data", code)):
        if data.facts["digest"] == digest:
            return data
    raise InputError(f"{ledger.home.root} no longer holds the data {digest} of {code}.")


def mark_provisional(frame: pl.DataFrame, data: Mortality) -> pl.DataFrame:
    return frame.with_columns(provisional=pl.col("year").is_in(list(data.provisional)))


def _estimates(table: pl.DataFrame) -> pl.DataFrame:
    """The cells of a reader's table, each with what its counts were estimated from, if anything."""
    table = table.filter(pl.col("sex").is_in(SEXES))
    if ESTIMATE not in table.columns:
        return table.filter(measure="deaths").select(*_CELL, estimated_from=pl.lit(None, pl.String))
    # Where deaths and exposure were both estimated, an age group says more than a mean or a rate.
    return table.group_by(_CELL).agg(estimated_from=pl.min(ESTIMATE))


def stored_estimates(data: Artefact) -> pl.DataFrame:
    """The observed cells, each with what it was estimated from, if anything."""
    frame = data.read("observations")
    if "estimated_from" not in frame.columns:
        frame = frame.with_columns(estimated_from=pl.lit(None, pl.String))
    return frame.select(*_CELL, "estimated_from")


def _counts(data: Mortality, estimates: pl.DataFrame) -> pl.DataFrame:
    """Rows for the sexes and ages that were given, and no others."""
    frame = cell_frame(data.years, deaths=data.deaths, exposure=data.exposure)
    frame = mark_provisional(frame, data).join(
        estimates, ["sex", "age"], "semi", maintain_order="left"
    )
    source = pl.when("provisional").then(pl.lit("weekly deaths")).otherwise("estimated_from")
    return frame.join(estimates, _CELL, "left", maintain_order="left").with_columns(
        estimated=source.is_not_null(), estimated_from=source
    )


def _revisions(previous: Artefact, counts: pl.DataFrame) -> pl.DataFrame:
    names = {"deaths": "previous_deaths", "exposure": "previous_exposure"}
    before = previous.read("observations").select("sex", "year", "age", *names).rename(names)
    changed = pl.any_horizontal(
        pl.col(new).round(9).ne_missing(pl.col(old).round(9)) for new, old in names.items()
    )
    return (
        counts.filter(~pl.col("provisional"))
        .join(before, on=["sex", "year", "age"], maintain_order="left")
        .filter(changed)
        .drop("provisional", "estimated", "estimated_from")
        .with_columns(previous_release_id=pl.lit(previous.keys["release_id"]))
    )


def _has_newest_weeks(ledger: Ledger, checked: Artefact) -> bool:
    version = weekly_version(ledger, checked.keys["population"])
    return not checked.facts["passed"] or checked.facts.get("weekly") == version


def current_verdict(ledger: Ledger, code: str) -> Artefact | None:
    """The validation of the population's newest data, if they have had one."""
    release, checked = ledger.get("candidate", code), ledger.get("checked", code)
    if release is None:
        raise InputError(f"No release holds {code!r}. Ingest one with `farr ingest --hmd PATH`.")
    content = release.facts["populations"][code]["content"]
    return (
        checked
        if checked and checked.facts["content"] == content and _has_newest_weeks(ledger, checked)
        else None
    )


def deserves_another_look(checked: Artefact | None, waived: Sequence[str]) -> bool:
    """Whether data were held back under other waivers than these."""
    return bool(
        checked and not checked.facts["passed"] and checked.facts["waived"] != sorted(waived)
    )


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
    data_id = content_id(previous.id, weekly_version(ledger, previous.keys["population"]))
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


def ensure_checked(
    ledger: Ledger, code: str, validate: Validator, waived: Sequence[str] = ()
) -> Artefact:
    """Validate the population's newest data, and publish the findings but not yet the data."""
    checked = current_verdict(ledger, code)
    if checked and not deserves_another_look(checked, waived):
        return checked
    release, previous = ledger.get("candidate", code), ledger.get("data", code)
    assert release is not None
    population = release.facts["populations"][code]
    if previous and previous.facts["content"] == population["content"]:
        checked = _with_new_weeks(ledger, previous) if previous.exists() else previous
    else:
        data_id = content_id(population["content"], previous and previous.id, sorted(waived))
        if weekly := weekly_version(ledger, code):
            data_id = content_id(data_id, weekly)
        checked = Artefact.named(
            ledger.home, "data", population=code, release_id=release.id, data_id=data_id
        )
    if not checked.exists():
        with checked.create() as draft:
            before = previous and final_years(load_mortality(previous))
            table, remarks = read_candidate(release, code)
            verdict = validate(code, table, remarks, before, draft.folder / DATA_DOCS, waived)
            findings = pl.DataFrame(list(map(asdict, verdict.findings)), schema=_FINDING_SCHEMA)
            data = verdict.mortality
            draft.facts = {
                **{fact: population[fact] for fact in ("name", "synthetic", "content")},
                "passed": data is not None,
                "waived": sorted(waived),
                "suites": {name: asdict(result) for name, result in verdict.suites.items()},
            }
            if data is None:
                draft.write("findings", findings)
            else:
                counts = _write_data(ledger, draft, data, findings, _estimates(table))
                if previous:
                    draft.write("revisions", _revisions(previous, counts))
    publish(ledger.home, {slot("checked", code): checked})
    return checked


def why_held_back(checked: Artefact) -> str:
    errors = checked.read("findings").filter(severity="error")["message"]
    more = f" ({len(errors) - 1} more in quality_findings)" if len(errors) > 1 else ""
    return f"{checked.keys['population']} is held back: {errors[0]}{more}"
