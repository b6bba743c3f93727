"""Each model, fitted to each population."""

from collections.abc import Iterator

from ...models.errors import FitError
from ...warehouse.products.fits import load_forecaster, why_withheld
from ...warehouse.products.specs import DivisionSpec, FitSpec, PartFitSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.ledger import Ledger
from ..forecasting.fits import attempt_fit, ensure_fit
from ..forecasting.parts import ensure_division
from ..forecasting.problems import noting_failure
from ..forecasting.versions import fit_version, recipe_version
from ..product import Chart, Check, Checked, Event, Key, Made, Product
from ..settings.marks import model_settings
from ..settings.plan import Plan
from ..targets import each_forecast


def _run(ledger: Ledger, plan: Plan, key: Key) -> Iterator[Event]:
    with noting_failure(ledger.home, **key):
        fit = attempt_fit(ledger, plan.fit_spec(ledger, *key.values()))
    if not (withheld := why_withheld(fit)):
        report = load_forecaster(fit).fit.report
        shown = {"traces": report.traces, "predictive": report.replications}
        about = {"fit": f"{fit.id} ({fit.facts['method']}), to {fit.facts['origin']}"}
        yield Made("fits", fit.id, about | {n: Chart(fit, n) for n, has in shown.items() if has})
    diagnostics = fit.read("diagnostics").select("sex", "diagnostic", "value", "passed")
    about = {"diagnostics": diagnostics.sort("passed", maintain_order=True)}
    yield Checked("fits", "converged", not withheld, withheld, about)
    if withheld:
        raise FitError(withheld)


def _remake(ledger: Ledger, fit: Artefact) -> None:
    """With today's code in its recipe, so that what other code makes never takes its id."""
    spec = fit.facts["spec"]
    code = fit_version(spec.get("variant_of") or spec["model"], spec["settings"])
    ensure_fit(
        ledger, (PartFitSpec if "nation" in spec else FitSpec).model_validate(spec | {"code": code})
    )


def _remake_division(ledger: Ledger, division: Artefact) -> None:
    spec = division.facts["spec"] | {"code": recipe_version("parts")}
    ensure_division(ledger, DivisionSpec.model_validate(spec))


PRODUCT = Product(
    name="fits",
    description="Each model fitted to data up to the origin, so that new paths need no refit.",
    group="forecasts",
    job="forecast_population_by_model",
    title="Forecasting",
    per="forecast",
    inputs=("life_tables",),
    settings=("first_year", "last_year", "seed", "parts"),
    settings_asset="fit_settings",
    model_settings=model_settings,
    views=("fit_parameters",),
    targets=each_forecast,
    checks=(
        Check(
            "converged",
            "The fit converged; for samplers, R-hat, effective sample size and divergences pass",
            blocking=True,
        ),
    ),
    run=_run,
    remakes={"division": _remake_division, "fit": _remake},
    slots=("fit", "attempt"),
    version=lambda: recipe_version("fits"),
    tools=("numpy",),
)
