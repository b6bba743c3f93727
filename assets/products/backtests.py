"""Backtests, and the model confidence set among them."""

import polars as pl

from ...models.errors import FitError, InputError
from ...models.evaluation.backtest import Backtest, backtest
from ...models.evaluation.confidence_set import confidence_set
from ...models.evaluation.scores import overall_scores, scores_by_horizon
from ...models.parts.backtest import backtest_parts
from ...warehouse.products.specs import FitSpec, PartFitSpec, Spec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger, publish, slot
from ..forecasting.fits import one_thread
from ..forecasting.versions import recipe_version


class BacktestSpec(Spec):
    fit: PartFitSpec | FitSpec
    """Its `last_year` is the last year scored."""
    origins: tuple[int, ...]
    paths: int

    def artefact(self, ledger: Ledger) -> Artefact:
        keys = {"population": self.fit.population, "model": self.fit.model, "backtest_id": self.id}
        return Artefact.named(ledger.home, "backtest", **keys)


def _store(ledger: Ledger, spec: BacktestSpec, result: Backtest) -> None:
    stored, fit = spec.artefact(ledger), spec.fit
    skipped = [f"origin {origin}: {reason}" for origin, reason in result.skipped.iter_rows()]
    if result.errors.is_empty():
        raise FitError(f"{fit.population}: {fit.model} has no origin to score; {skipped[0]}.")
    approximate = pl.lit(fit.settings.get("method") == "laplace")
    with stored.create() as draft:
        draft.write("forecasts", result.forecasts)
        draft.write("errors", result.errors)
        draft.write("scores", overall_scores(result.errors).with_columns(approximate=approximate))
        draft.write("scores_by_horizon", scores_by_horizon(result.errors))
        window = (fit.data[fit.population], fit.first_year, fit.last_year, spec.origins)
        draft.facts = {
            "spec": spec.model_dump(mode="json"),
            "window": content_id(*window),
            "skipped": skipped,
        }


def _backtest_parts(ledger: Ledger, spec: BacktestSpec, fit: PartFitSpec) -> None:
    """The parts share their fits, so the first to be asked for stores the results of all."""
    model, settings = fit.resolve()
    parts = fit.division.load(ledger)[1]
    with one_thread():
        results = backtest_parts(
            model,
            settings,
            *fit.nation.load(ledger),
            [parts[code] for code in sorted(parts)],
            origins=spec.origins,
            first_year=fit.first_year,
            last_year=fit.last_year,
            paths=spec.paths,
            seed=fit.seed,
        )
    for code, result in results.items():
        own = fit.model_copy(update={"population": code, "data": {code: fit.division.data[code]}})
        if code == fit.population or not result.errors.is_empty():
            _store(ledger, spec.model_copy(update={"fit": own}), result)


def publish_backtest(ledger: Ledger, spec: BacktestSpec) -> Artefact:
    stored, fit = spec.artefact(ledger), spec.fit
    if isinstance(fit, PartFitSpec):
        with ledger.home.lock("parts backtest"):
            if not stored.exists():
                _backtest_parts(ledger, spec, fit)
    elif not stored.exists():
        model, settings = fit.resolve()
        with one_thread():
            result = backtest(
                model,
                settings,
                *fit.load(ledger),
                origins=spec.origins,
                first_year=fit.first_year,
                last_year=fit.last_year,
                paths=spec.paths,
                seed=fit.seed,
            )
        _store(ledger, spec, result)
    publish(ledger.home, {slot("backtest", fit.population, fit.model): stored})
    return stored


def _rivals(ledger: Ledger, population: str) -> tuple[list[Artefact], Artefact]:
    """The backtests on the same window as the newest one, and the name of their comparison."""
    current = ledger.under("backtest", population)
    if not current:
        raise InputError(f"{population} has no backtest. Run `farr backtest` first.")
    newest = max(current, key=ledger.published("backtest", population).__getitem__)
    rivals = [rival for rival in current if rival.facts["window"] == newest.facts["window"]]
    name = content_id([rival.id for rival in rivals], recipe_version("backtests"))
    return rivals, Artefact.named(
        ledger.home, "confidence", population=population, confidence_id=name
    )


def confidence_set_is_stale(ledger: Ledger, population: str) -> bool:
    tested = bool(ledger.under("backtest", population))
    return tested and ledger.get("confidence", population) != _rivals(ledger, population)[1]


def publish_confidence_set(ledger: Ledger, population: str) -> Artefact:
    rivals, stored = _rivals(ledger, population)
    if not stored.exists():
        errors = {rival.keys["model"]: rival.read("errors") for rival in rivals}
        with stored.create() as draft:
            seed = rivals[0].facts["spec"]["fit"]["seed"]
            draft.write("confidence_set", confidence_set(errors, seed))
    publish(ledger.home, {slot("confidence", population): stored})
    return stored
