"""Rows of the views that describe the store itself."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from ..products.approvals import candidate_sets
from ..store.ledger import BASE
from .headlines import shown_before
from .scope import Scope

Rows = Iterator[dict[str, Any]]


def releases(scope: Scope) -> Rows:
    for release in scope.ledger.published("release"):
        populations = release.facts["populations"].values()
        yield {
            "release_id": release.id,
            "ingested_at": release.facts["created_at"],
            "source": release.facts["source"],
            "populations": len(populations),
            "synthetic": any(population["synthetic"] for population in populations),
        }


def release_populations(scope: Scope) -> Rows:
    first_holder: dict[tuple[str, str], str] = {}
    for checked in scope.ledger.published("checked"):
        content = (checked.keys["population"], checked.facts["content"])
        first_holder.setdefault(content, checked.keys["release_id"])
    newest = {counts.keys["release_id"]: counts for counts in scope.ledger.published("candidate")}
    for release in scope.ledger.published("release"):
        for code, population in newest.get(release.id, release).facts["populations"].items():
            yield {
                "release_id": release.id,
                "population": code,
                "last_modified": population["last_modified"],
                "data_release_id": first_holder.get((code, population["content"])),
            }


def receipts(scope: Scope) -> Rows:
    # It needs Polars, which a query of views that are already built should not wait for.
    from ..products.receipts import count_receipts, weekly_receipts

    for kind, found in (("counts", count_receipts), ("weekly", weekly_receipts)):
        for code, source, receipt in found(scope.ledger):
            about = {"population": code, "input": kind, "release_id": source}
            yield from (about | line for line in receipt.iter_rows(named=True))


def populations(scope: Scope) -> Rows:
    for checked in scope.ledger.under("checked"):
        code = checked.keys["population"]
        data, headline = scope.ledger.get("data", code), scope.ledger.get("headline", code)
        headline = headline or next(iter(scope.ledger.under("set", code)), None)
        yield {
            **(data or checked).facts,
            "population": code,
            "release_id": data and data.keys["release_id"],
            "held_back": not checked.facts["passed"],
            "headline_model": headline and headline.keys["model"],
        }


def weekly_files(scope: Scope) -> Rows:
    for files in scope.ledger.published("weekly_files"):
        for series in files.facts["series"]:
            yield {"series": series, "source": files.facts["source"]}


def briefings(scope: Scope) -> Rows:
    return (dict(briefing.keys) for briefing in scope.artefacts("briefing"))


def scenario_sets(scope: Scope) -> Rows:
    times = scope.ledger.published("set")
    stored = {paths.id for paths in scope.artefacts("paths")}
    for scenario_set in scope.artefacts("set"):
        facts, spec = scenario_set.facts, scenario_set.facts["spec"]
        yield {
            **facts,
            **scenario_set.keys,
            "settings": json.dumps(spec["fit"]["settings"]),
            "assumptions": json.dumps(spec["assumptions"]),
            "seed": spec["fit"]["seed"],
            "paths": spec["paths"],
            "horizon": spec["horizon"],
            "warnings": " ".join(facts["warnings"]) or None,
            "paths_stored": scenario_set.id in stored,
            "farr_version": facts["version"],
            "published_at": times[scenario_set],
        }


def long_term_rates(scope: Scope) -> Rows:
    for scenario_set in scope.artefacts("set"):
        for sex, rate in scenario_set.facts.get("long_term_rates", {}).items():
            if rate is not None:
                yield {**scenario_set.keys, "sex": sex, "equivalent_rate": rate}


def previous_forecasts(scope: Scope) -> Rows:
    for headline in scope.ledger.under("headline"):
        if previous := shown_before(scope.ledger, headline):
            yield {
                **headline.keys,
                "previous_set_id": previous.scenario_set.id,
                "previous_interest": previous.interest,
                "changed_at": previous.changed_at,
            }


def candidates(scope: Scope) -> Rows:
    for owner, made in candidate_sets(scope.ledger).items():
        published = scope.ledger.get("set", *owner, BASE)
        yield {
            **made.keys,
            "published_set_id": published.id if published and published != made else None,
            "made_at": made.facts["created_at"],
        }


def approvals(scope: Scope) -> Rows:
    return ({**record.keys, **record.facts} for record in scope.ledger.published("approval"))


def retired(scope: Scope) -> Rows:
    ledger = scope.ledger
    for name in filter(ledger.is_retired, sorted(ledger.record.marks)):
        if (stored := ledger.get(name)) and name.startswith(f"{stored.kind}/"):
            named = [
                v for k, v in stored.keys.items() if k in ("scheme", "rule", "quote", "division")
            ]
            yield {
                **stored.keys,
                "kind": stored.kind,
                "name": next(iter(named), None),
                "id": stored.id,
            }


def pins(scope: Scope) -> Rows:
    for name, pin in scope.ledger.record.pins.items():
        yield {"name": name, "pinned_at": pin["pinned_at"]}


RECORDS: dict[str, Callable[[Scope], Rows]] = {
    rows.__name__: rows
    for rows in (
        candidates,
        approvals,
        releases,
        release_populations,
        receipts,
        populations,
        weekly_files,
        briefings,
        scenario_sets,
        long_term_rates,
        previous_forecasts,
        retired,
        pins,
    )
}
