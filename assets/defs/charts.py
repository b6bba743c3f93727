"""The pictures in the assets' metadata. `farr ui` draws each when it is looked at."""

from collections.abc import Callable

from ...warehouse.exports import plots
from ...warehouse.products.fits import load_forecaster
from ...warehouse.products.sets import set_spec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.ledger import Ledger
from ..forecasting.sets import load_scenarios


def _traces(fit: Artefact) -> bytes:
    traces = load_forecaster(fit).fit.report.traces
    return plots.trace_plot(traces, synthetic=fit.facts["synthetic"])


def _predictive(fit: Artefact) -> bytes:
    replications = load_forecaster(fit).fit.report.replications
    return plots.predictive_plot(replications, synthetic=fit.facts["synthetic"])


def _beside_history(plot: Callable[..., bytes]) -> Callable[[Artefact], bytes]:
    def draw(scenario_set: Artefact) -> bytes:
        facts, ledger = scenario_set.facts, Ledger.read(scenario_set.home)
        target = set_spec(scenario_set).fit.load_target(ledger)
        observed = target.window(facts["first_year"], facts["origin"])
        return plot(observed, load_scenarios(scenario_set), synthetic=facts["synthetic"])

    return draw


# (kind of artefact, name of the picture): how to draw it as a PNG
CHARTS: dict[tuple[str, str], Callable[[Artefact], bytes]] = {
    ("fit", "traces"): _traces,
    ("fit", "predictive"): _predictive,
    ("set", "fan"): _beside_history(plots.fan_chart),
    ("set", "improvement"): _beside_history(plots.lexis_plot),
}
