"""A nation that was not ingested is the sum of its parts, and is then validated like any other."""

from dataclasses import asdict
from itertools import permutations, product

import polars as pl

from ...models.errors import InputError
from ...models.parts.division import sum_of_parts
from ...models.weekly.extension import final_years
from ...warehouse.products.arrivals import dated
from ...warehouse.products.frames import cell_frame
from ...warehouse.products.observations import load_mortality
from ...warehouse.products.releases import release_of
from ...warehouse.sources.counts import scan_release
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import content_id, result_id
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
    contents = [
        (data.facts["content"], data.facts.get("code")) for data in _parts_data(ledger, plan, code)
    ]
    release_id = result_id(code_version(__name__), {"parts": contents}, {})
    return Artefact.named(ledger.home, "release", summed=code, release_id=release_id)


def publish_sum(ledger: Ledger, plan: Plan, code: str) -> None:
    stored, parts = wanted_sum(ledger, plan, code), _parts_data(ledger, plan, code)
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
                "content": content_id(reading.table.write_csv(), len(parts)),
            }
            draft.facts = {"source": path.name, "populations": {code: population}, "notices": []}
    publish(ledger.home, {slot("candidate", code): stored})


def _is_renamed(ledger: Ledger, old: str, new: str, members: set[str]) -> bool:
    """Whether a later release has `new` for `old`: among the same others, or with its counts."""
    before, after = ledger.get("candidate", old), ledger.get("candidate", new)
    if not (before and after) or "summed" in {*before.keys, *after.keys}:
        return False
    then, now = (counts.facts["populations"].keys() for counts in (before, after))
    if (
        old in now
        or new in then
        or dated(ledger, release_of(after)) < dated(ledger, release_of(before))
    ):
        return False
    first = {
        (data := ledger.get("data", code)) and data.facts.get("first_counts") for code in (old, new)
    }
    return bool(members & then & now) or (len(first) == 1 and None not in first)


def why_counted_twice(ledger: Ledger, plan: Plan, code: str) -> str | None:
    """A pattern takes in a renamed part under both names. Parts that are named are as meant."""
    by_part = find_parts(plan.parts, ledger)
    for name, entry in plan.parts.items():
        members = {part for part, of in by_part.items() if of.name == name and of.nation == code}
        by_release: dict[Artefact | None, list[str]] = {}
        for part in sorted(members - set(entry.members)):
            by_release.setdefault(ledger.get("candidate", part), []).append(part)
        for older, newer in permutations(by_release.values(), 2):
            for old, new in product(older, newer):
                if _is_renamed(ledger, old, new, members):
                    return (
                        f"{code} is held back: a later release has {new} and no longer {old}, and "
                        f"parts.{name} matches both, so a part may count twice. If it was renamed "
                        f"or merged, run `farr withdraw {old}`. If both are parts, add {old} to "
                        "`members` by name."
                    )
    return None
