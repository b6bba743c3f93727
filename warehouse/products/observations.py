"""A population's validated data: its findings and, if it passed, its counts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from ...models.axes import AGES, SEXES
from ...models.errors import InputError
from ...models.findings import Finding
from ...models.mortality import Mortality
from ..store.artefact import Artefact
from ..store.digests import content_id
from ..store.ledger import Ledger, publish, slot
from .frames import cell_frame
from .releases import read_candidate

DATA_DOCS = "data_docs"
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
    deaths, exposure = (
        frame[column].to_numpy().reshape(len(SEXES), -1, len(AGES))
        for column in ("deaths", "exposure")
    )
    years = frame["year"].unique().sort().to_numpy().astype(int)
    return Mortality(data.keys["population"], years, deaths, exposure)


def published_data(ledger: Ledger) -> dict[str, Artefact]:
    return {data.keys["population"]: data for data in ledger.under("data")}


def find_data(ledger: Ledger, code: str, digest: str) -> Artefact:
    """The published data, current or not, that have this digest."""
    for data in reversed(ledger.published("data", code)):
        if data.facts["digest"] == digest:
            return data
    raise InputError(f"{ledger.home.root} no longer holds the data {digest} of {code}.")


def _counts(data: Mortality) -> pl.DataFrame:
    return cell_frame(data.years, deaths=data.deaths, exposure=data.exposure)


def _revisions(previous: Artefact, counts: pl.DataFrame) -> pl.DataFrame:
    names = {"deaths": "previous_deaths", "exposure": "previous_exposure"}
    before = previous.read("observations").rename(names)
    changed = pl.any_horizontal(pl.col(new).ne_missing(pl.col(old)) for new, old in names.items())
    return (
        counts.join(before, on=["sex", "year", "age"], maintain_order="left")
        .filter(changed)
        .with_columns(previous_release_id=pl.lit(previous.keys["release_id"]))
    )


def current_verdict(ledger: Ledger, code: str) -> Artefact | None:
    """The validation of the population's newest data, if they have had one."""
    release, checked = ledger.get("candidate", code), ledger.get("checked", code)
    if release is None:
        raise InputError(f"No release holds {code!r}. Ingest one with `farr ingest --hmd PATH`.")
    content = release.facts["populations"][code]["content"]
    return checked if checked and checked.facts["content"] == content else None


def deserves_another_look(checked: Artefact | None, waived: Sequence[str]) -> bool:
    """Whether data were held back under other waivers than these."""
    return bool(
        checked and not checked.facts["passed"] and checked.facts["waived"] != sorted(waived)
    )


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
        checked = previous
    else:
        data_id = content_id(population["content"], previous and previous.id, sorted(waived))
        checked = Artefact.named(
            ledger.home, "data", population=code, release_id=release.id, data_id=data_id
        )
    if not checked.exists():
        with checked.create() as draft:
            before = previous and load_mortality(previous)
            verdict = validate(
                code, *read_candidate(release, code), before, draft.folder / DATA_DOCS, waived
            )
            findings = [asdict(finding) for finding in verdict.findings]
            draft.write("findings", pl.DataFrame(findings, schema=_FINDING_SCHEMA))
            data = verdict.mortality
            draft.facts = {
                **{fact: population[fact] for fact in ("name", "synthetic", "content")},
                "passed": data is not None,
                "waived": sorted(waived),
                "suites": {name: asdict(result) for name, result in verdict.suites.items()},
            }
            if data is not None:
                draft.write("observations", counts := _counts(data))
                if previous:
                    draft.write("revisions", _revisions(previous, counts))
                draft.facts |= {
                    "digest": data.digest,
                    "first_year": data.first_year,
                    "last_year": data.last_year,
                }
    publish(ledger.home, {slot("checked", code): checked})
    return checked


def why_held_back(checked: Artefact) -> str:
    errors = checked.read("findings").filter(severity="error")["message"]
    more = f" ({len(errors) - 1} more in quality_findings)" if len(errors) > 1 else ""
    return f"{checked.keys['population']} is held back: {errors[0]}{more}"
