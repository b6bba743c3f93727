"""The results that settings commonly ask of a product."""

from contextlib import suppress

from ..models.errors import FarrError
from ..warehouse.products.releases import candidates
from ..warehouse.store.ledger import Ledger
from .product import Key
from .settings.plan import Plan


def every_population(ledger: Ledger, plan: Plan) -> list[Key]:
    """All that have counts, and the nations that are the sum of their parts."""
    own = [code for code, counts in candidates(ledger).items() if "summed" not in counts.keys]
    return [{"population": code} for code in dict.fromkeys([*own, *(plan.nations if own else ())])]


def each_population(ledger: Ledger, plan: Plan) -> list[Key]:
    """Those that the settings name, with their nations and parts. By default all."""
    known, named = [key["population"] for key in every_population(ledger, plan)], plan.populations
    with suppress(FarrError):  # the status of the data names a fault in the parts
        named = plan.targets(ledger)
    return [{"population": code} for code in named or known if code in known]


def each_forecast(ledger: Ledger, plan: Plan) -> list[Key]:
    populations = each_population(ledger, plan)
    return [{**key, "model": model} for model in plan.all_models for key in populations]
