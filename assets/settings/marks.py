"""What of a model, beyond the plan's own settings, marks its results in the UI."""

from typing import Any

from ...models.errors import FarrError
from ...warehouse.products.observations import published_data
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger
from ..forecasting.versions import fit_version
from .parts import find_parts
from .plan import Plan


def model_settings(ledger: Ledger, plan: Plan, name: str, backtest: bool = False) -> dict[str, Any]:
    """A model's own settings and code, and the data that it borrows."""
    try:
        model, settings = plan.resolve(name, backtest=backtest)
        parts = find_parts(plan.parts, ledger)
    except FarrError as error:
        return {"error": str(error)}
    values, borrows = settings.model_dump(mode="json"), model.borrows(settings)
    borrowed = {
        code: data.facts["digest"]
        for code, data in (published_data(ledger) if borrows else {}).items()
        if (code not in parts if borrows is True else code in (borrows or ()))
    }
    return {**values, "code": fit_version(model.name, values), "borrowed": content_id(borrowed)}
