"""What it takes to fit a stored scenario set again, with something changed."""

from ...models.pensions.attribution import Specification
from ...warehouse.products.official import centring_figures
from ...warehouse.products.sets import set_spec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.ledger import Ledger


def specification(ledger: Ledger, scenario_set: Artefact) -> Specification:
    spec = set_spec(scenario_set)
    target, others = spec.fit.load(ledger)
    model, settings = spec.fit.resolve()
    return Specification(
        model=model.name,
        target=target,
        others=others,
        settings=settings.model_dump(),
        assumptions=spec.assumptions,
        first_year=spec.fit.first_year,
        last_year=spec.fit.last_year,
        paths=spec.paths,
        horizon=spec.horizon,
        seed=spec.fit.seed,
        official=centring_figures(ledger.home, spec),
        variant=spec.fit.model if spec.fit.variant_of else None,
    )
