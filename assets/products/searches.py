"""The search over every reference group of one target."""

from typing import Literal

import polars as pl

from ...models.axes import Sex
from ...models.coherent.reference_search import search_references
from ...warehouse.products.specs import DataSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.ledger import Ledger, publish, slot
from ..forecasting.fits import one_thread

SearchMethod = Literal["li_lee", "li_lee_record", "double_gap"]


class SearchSpec(DataSpec):
    method: SearchMethod
    sex: Sex
    origin: int

    @property
    def slot(self) -> str:
        return slot("search", self.population, self.method, self.sex)

    def artefact(self, ledger: Ledger) -> Artefact:
        keys = {"population": self.population, "method": self.method, "sex": self.sex}
        return Artefact.named(ledger.home, "search", **keys, search_id=self.id)


def publish_search(ledger: Ledger, spec: SearchSpec) -> Artefact:
    stored = spec.artefact(ledger)
    if not stored.exists():
        target, others = spec.load(ledger)
        last_year = min(spec.last_year or target.last_year, target.last_year)
        with one_thread():
            result = search_references(
                target,
                others,
                method=spec.method,
                sex=spec.sex,
                first_year=spec.first_year,
                origin=spec.origin,
                last_year=last_year,
            )
        window = {"origin": pl.lit(spec.origin), "last_year": pl.lit(last_year)}
        with stored.create() as draft:
            for name in ("best", "by_size", "members"):
                draft.write(name, getattr(result, name).with_columns(**window))
            draft.facts = {"spec": spec.model_dump(mode="json")}
    publish(ledger.home, {spec.slot: stored})
    return stored
