"""A population's life tables as offices publish them, with confidence intervals."""

from ...models.axes import AGES
from ...models.published import life_tables
from ...warehouse.products.observations import load_mortality
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import result_id

MOST_YEARS = 75
"""Tables of earlier years are left to Python."""


def office_tables(data: Artefact) -> Artefact:
    version = result_id(code_version(__name__), {"data": data.id}, {})
    return Artefact.named(data.home, "office_tables", **data.keys, tables_id=version)


def ensure_office_tables(data: Artefact) -> Artefact:
    stored = office_tables(data)
    if not stored.exists():
        observed = load_mortality(data)
        recent = observed.window(observed.last_year - MOST_YEARS + 1)
        groupings = (AGES.tolist(), life_tables.ABRIDGED_AGES)
        frames = life_tables.tables_by_groups(recent, groupings, life_tables.SPANS)
        with stored.create() as draft:
            for name, frame in zip(("complete", "abridged"), frames, strict=False):
                draft.write(name, frame)
    return stored
