"""The step from format 2 to format 3.

Format 3 records in the ledger which forecasts a part or a scheme rests on, and keeps a release's
counts apart from its raw files. The step writes down the first for what is stored. No artefact
changes: a release of format 2 serves as its own counts until the next run reads it again.
"""

import json
from pathlib import Path
from typing import Any

from .spares import ledger_file, manifest_file


def _rests_on(facts: dict[str, dict[str, Any]]) -> dict[str, list[str]]:
    def by_spec(kind: str) -> dict[str, str]:
        own = (path for path in facts if path.startswith(f"{kind}/"))
        return {json.dumps(facts[path]["spec"], sort_keys=True): path for path in own}

    sets, divisions, found = by_spec("set"), by_spec("division"), {}
    by_id = {path.rpartition("=")[2]: path for path in sets.values()}
    for path, own in facts.items():
        needed = []
        if path.startswith("scheme/"):
            needed = [by_id.get(source) for source in own["recipe"][0]["mortality"]]
        elif path.startswith("set/") and "nation" in (fit := own["spec"]["fit"]):
            needed = [
                sets.get(json.dumps(own["spec"] | {"fit": fit["nation"]}, sort_keys=True)),
                divisions.get(json.dumps(fit["division"], sort_keys=True)),
            ]
        if known := sorted(set(filter(None, needed))):
            found[path] = known
    return found


def upgrade(root: Path) -> None:
    if (record := (file := ledger_file(root)).read()) is None:
        return
    paths = {path for held in record["history"].values() for path in held}
    chosen = sorted(path for path in paths if path.startswith(("set/", "division/", "scheme/")))
    facts = {path: own for path in chosen if (own := manifest_file(root, path).read())}
    if rests_on := _rests_on({path: own for path, own in facts.items() if "made_from" not in own}):
        record["rests_on"] = rests_on | record.get("rests_on", {})
        file.write(json.dumps(record, sort_keys=True).encode())
