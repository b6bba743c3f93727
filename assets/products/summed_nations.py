"""A nation that was not ingested is the sum of its parts, and is then validated like any other."""

from dataclasses import asdict

import polars as pl

from ...models.errors import InputError
from ...models.parts.division import sum_of_parts
from ...models.weekly.extension import final_years
from ...warehouse.products.frames import cell_frame
from ...warehouse.products.life_tables import data_are_current
from ...warehouse.products.observations import load_mortality
from ...warehouse.sources.counts import scan_release
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger, publish, slot
from ..settings.parts import find_parts
from ..settings.plan import Plan


def summed_nations(ledger: Ledger, plan: Plan) -> list[str]:
    """The nations that have no data of their own."""
    held = {code: ledger.get("candidate", code) for code in plan.nations}
    return [code for code, release in held.items() if not release or "summed" in release.keys]


def _parts_data(ledger: Ledger, plan: Plan, code: str) -> list[Artefact]:
    """Of the first entry that names the nation."""
    name = next(name for name, entry in plan.parts.items() if entry.nation == code)
    members = [part for part, of in find_parts(plan.parts, ledger).items() if of.name == name]
    found = {part: ledger.get("data", part) for part in members}
    if lacking := [part for part, data in found.items() if data is None]:
        raise InputError(
            f"{code} is the sum of parts.{name}, but {', '.join(lacking[:5])} has not passed "
            "validation. Correct its data, or leave it out of the members."
        )
    return [data for data in found.values() if data]


def wanted_sum(ledger: Ledger, plan: Plan, code: str) -> Artefact:
    contents = [data.facts["content"] for data in _parts_data(ledger, plan, code)]
    return Artefact.named(ledger.home, "release", summed=code, release_id=content_id(contents))


def publish_sum(ledger: Ledger, plan: Plan, code: str) -> None:
    stored, parts = wanted_sum(ledger, plan, code), _parts_data(ledger, plan, code)
    waiting = not all(data_are_current(ledger, data.keys["population"]) for data in parts)
    if waiting and ledger.get("candidate", code):
        return  # the sum would mix two releases
    if not stored.exists():
        total = sum_of_parts(code, [final_years(load_mortality(data)) for data in parts])
        counts = cell_frame(total.years, deaths=total.deaths, exposure=total.exposure)
        given = pl.col("deaths").is_not_null().any().over("sex", "age")
        age = pl.col("age").cast(pl.String).replace("110", "110+")
        with stored.create() as draft:
            path = draft.folder / "raw" / "sum.csv"
            path.parent.mkdir()
            counts.filter(given).with_columns(age).write_csv(path, null_value=".")
            release = scan_release(path)
            reading = release.read(release.codes[0])
            (draft.folder / "tables").mkdir()
            draft.write(f"tables/{code}", reading.table)
            population = {
                "name": f"{code} (sum of {len(parts)} parts)",
                "last_modified": None,
                "synthetic": any(data.facts["synthetic"] for data in parts),
                "findings": list(map(asdict, reading.findings)),
                "content": stored.id,
            }
            draft.facts = {"source": path.name, "populations": {code: population}, "notices": []}
    publish(ledger.home, {slot("candidate", code): stored})
