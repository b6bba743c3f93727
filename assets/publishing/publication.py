"""The last two products, which show all the others: the SQL catalogue and the report."""

from collections.abc import Iterator, Sequence

import polars as pl

from ...warehouse.catalogue.build import is_current, refresh_catalogue
from ...warehouse.catalogue.connection import connect
from ...warehouse.products.releases import candidates
from ...warehouse.products.reports import (
    POPULATIONS_FOLDER,
    REPORT_FILE,
    latest_is_damaged,
    latest_report,
    show_as_latest,
)
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import content_id, result_id
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import BASE, Ledger, publish
from ...warehouse.store.proposals import as_if_approved
from ..forecasting.pension_tables import ForecastPlan
from ..product import DUE, Check, Checked, Event, Key, Made, Page, Product, Status, nothing
from ..products.pension_tables import forecast_status
from ..settings.plan import Plan
from ..validation.gate import data_status
from .copies import show_copies, wrong_copies

CATALOGUE, REPORT = "catalogue", "report"
_COLUMNS = ("population", "item", "state", "reason")


def statuses(ledger: Ledger, forecasts: Sequence[ForecastPlan] = ()) -> Iterator[Status]:
    """The data, and every forecast that was ever made or tried. `forecasts` are also wanted."""
    ledger = as_if_approved(ledger)
    wanted = {forecast.owner: forecast for forecast in forecasts}
    names = (name.split("/") for name in (*ledger.record.current, *ledger.record.problems))
    models: dict[str, set[str]] = {}
    for code, model in (*wanted, *(name[1:3] for name in names if name[0] == "set")):
        models.setdefault(code, set()).add(model)
    for code in candidates(ledger):
        yield data_status(ledger, None, code)
        for model in sorted(models.get(code, ())):
            if not ledger.is_retired("set", code, model, BASE):
                yield forecast_status(ledger, code, model, wanted.get((code, model)))


def _shown(ledger: Ledger) -> dict[str, object]:
    slots = {name: path for name, path in ledger.record.current.items() if name != REPORT}
    return {"slots": slots, "marks": ledger.record.marks}


def catalogue_product(results: Sequence[Product]) -> Product:
    def judge(ledger: Ledger, _: Plan, __: Key) -> Status | None:
        if is_current(ledger.home) and not any(wrong_copies(ledger, results)):
            return None
        return Status("", CATALOGUE, "stale", "The results have changed.", DUE)

    def run(ledger: Ledger, _: Plan, __: Key) -> Iterator[Event]:
        refresh_catalogue(ledger.home)
        show_copies(ledger, results)
        rows = [
            (s.population, s.item, s.state, s.reason)
            for s in statuses(ledger)
            if s.state != "current"
        ]
        yield Made(CATALOGUE, content_id(_shown(ledger)), {"file": ledger.home.catalogue})
        behind = {"behind": pl.DataFrame(rows, _COLUMNS, orient="row")} if rows else {}
        yield Checked(CATALOGUE, "up_to_date", not rows, None, behind, warns=True)

    followed = {asset for product in results for asset in product.inputs}
    return Product(
        name=CATALOGUE,
        description="`farr.duckdb`: SQL views of all that is published. It is swapped whole.",
        group="publication",
        job="publish_views",
        title="Publishing",
        per="home",
        inputs=tuple(asset for p in results for asset in p.asset_keys if asset not in followed),
        checks=(Check("up_to_date", "Nothing is stale, held back or withheld"),),
        judge=judge,
        run=run,
        version=lambda: code_version(refresh_catalogue.__module__),
        fresh_days=(8, 35),
        tools=("duckdb",),
    )


def report_version() -> str:
    return code_version("farr.warehouse.exports.report", refresh_catalogue.__module__)


def _report(ledger: Ledger) -> Artefact:
    return Artefact.named(
        ledger.home, REPORT, report_id=result_id(report_version(), _shown(ledger), {})
    )


def report_is_published(ledger: Ledger) -> bool:
    report = _report(ledger)
    return ledger.get("report") == report and report.exists() and not latest_is_damaged(ledger)


def publish_report(home: Home) -> Artefact:
    from ...warehouse.exports.report import write_reports

    with home.lock("report"):
        # The report's name and content must come from the same state of the ledger.
        with home.lock("catalogue"), home.lock():
            refresh_catalogue(home)
            report, connection = _report(Ledger.read(home)), connect(home)
        with connection:
            if not report.exists():
                with report.create() as draft:
                    write_reports(connection, draft.folder / REPORT_FILE)
        publish(home, {"report": report})
        show_as_latest(report)
    return report


def _judge_report(ledger: Ledger, _: Plan, __: Key) -> Status | None:
    is_right = report_is_published(ledger) if ledger.under("set") else not ledger.get(REPORT)
    reason = "The results or the report's code have changed."
    return None if is_right else Status("", REPORT, "stale", reason, DUE)


def _run_report(ledger: Ledger, _: Plan, __: Key) -> Iterator[Event]:
    home = ledger.home
    if ledger.under("set"):
        stored = publish_report(home)
        yield Made(
            REPORT, stored.id, {"report": Page(stored, REPORT_FILE), "file": latest_report(home)}
        )
        return
    for page in (latest_report(home), *(home.reports / POPULATIONS_FOLDER).glob("*.html")):
        page.unlink(missing_ok=True)
    publish(home, {}, replacing=(REPORT,))
    yield nothing(REPORT, "No forecast is published.")


def report_product() -> Product:
    return Product(
        name=REPORT,
        description="Two HTML pages for a board, with links to a report for each population.",
        group="publication",
        job="publish_report",
        title="Writing the report",
        per="home",
        inputs=(CATALOGUE,),
        judge=_judge_report,
        run=_run_report,
        version=report_version,
        tools=("html",),
    )
