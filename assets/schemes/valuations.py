"""What valuing a scheme needs from a stored scenario set."""

from collections.abc import Callable

from ...models.forecasting.assumptions import Assumptions
from ...models.pensions.one_year import OneYear, refit_with
from ...warehouse.products.official import centring_figures
from ...warehouse.products.sets import set_spec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.ledger import Ledger


def one_year_test(
    ledger: Ledger,
    scenario_set: Artefact,
    refits: int,
    progress: Callable[[], None],
    assumptions: Assumptions | None = None,
) -> OneYear:
    """Refit the set's own model and settings; a Bayesian model in its approximate mode."""
    spec = set_spec(scenario_set)
    model, settings = spec.fit.resolve()
    target, others = spec.fit.load(ledger)
    refit = refit_with(
        model.name,
        {code: data.window(last_year=spec.fit.last_year) for code, data in others.items()},
        moves_pool=not spec.fit.is_from_first_release,
        horizon=spec.horizon,
        seed=spec.fit.seed,
        assumptions=assumptions or spec.assumptions,
        official=centring_figures(ledger.home, spec),
        first_year=spec.fit.first_year,
        **{**settings.model_dump(), **model.backtest_settings},
    )
    return OneYear(target, refit, refits, spec.fit.seed, progress)
