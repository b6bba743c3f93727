"""The second gate: the user's own suites, on data that have passed Farr's.

Their verdict is a copy of the validated data with further findings. So a new or edited suite is
run on data that are already published, and refits nothing if they pass.
"""

import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import polars as pl

from ...models import extensions
from ...models.errors import InputError
from ...models.findings import Finding
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import content_id, file_digest, result_id
from ...warehouse.store.ledger import publish, slot

OWN_SUITES = "own_suites"


def suites_version(files: Sequence[Path]) -> str | None:
    """Of the suites that are installed, and of those in the files. None if there are none."""
    installed = {
        name: code_version(entry.module) for name, entry in extensions.installed("suites").items()
    }
    if lost := [path for path in files if not path.is_file()]:
        raise InputError(f"{lost[0]}: there is no such file. Check `suites`.")
    digests = [(f"{number} {path.stem}", file_digest(path)) for number, path in enumerate(files)]
    return (
        result_id(code_version(__name__), installed, dict(digests)) if installed or files else None
    )


def _own(checked: Artefact) -> dict:
    return checked.facts["suites"].get(OWN_SUITES, {})


def awaits_own_suites(checked: Artefact, version: str | None) -> bool:
    """Data that Farr's own rules hold back never reach these suites."""
    passed_farrs = checked.facts["passed"] or bool(_own(checked))
    return passed_farrs and _own(checked).get("version") != version


def _run(checked: Artefact, files: Sequence[Path]) -> tuple[list[Finding], int]:
    from ...quality.own_suites import own_findings, read_suite

    suites = [(name, extensions.load(e)) for name, e in extensions.installed("suites").items()]
    suites += [(path.stem, read_suite(path)) for path in files]
    counts = checked.read("observations").with_columns(
        population=pl.lit(checked.keys["population"]),
        mx=pl.when(pl.col("exposure") > 0).then(pl.col("deaths") / pl.col("exposure")),
    )
    found = [f for name, suite in suites for f in own_findings(name, suite, counts.to_pandas())]
    return found, sum(len(suite.expectations) for _, suite in suites)


def apply_own_suites(checked: Artefact, files: Sequence[Path]) -> Artefact:
    """Publish the findings, but not yet the data."""
    if not awaits_own_suites(checked, version := suites_version(files)):
        return checked
    keys = checked.keys | {"data_id": content_id(checked.id, version)}
    judged = Artefact.named(checked.home, "data", **keys)
    if not judged.exists():
        found, expectations = _run(checked, files)
        rows, passed = list(map(asdict, found)), all(f.severity != "error" for f in found)
        before = checked.read("findings")
        earlier = [finding["rule"] for finding in _own(checked).get("findings", ())]
        suites = {name: s for name, s in checked.facts["suites"].items() if name != OWN_SUITES}
        if version:
            suites[OWN_SUITES] = {
                "passed": passed,
                "expectations": expectations,
                "findings": rows,
                "version": version,
            }
        with judged.create() as draft:
            for name in checked.facts["files"]:
                (draft.folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(checked.folder / name, draft.folder / name)
            kept = before.filter(~pl.col("rule").is_in(earlier))
            draft.write("findings", pl.concat([kept, pl.DataFrame(rows, schema=before.schema)]))
            draft.facts = checked.facts | {"passed": passed, "suites": suites}
    publish(checked.home, {slot("checked", checked.keys["population"]): judged})
    return judged
