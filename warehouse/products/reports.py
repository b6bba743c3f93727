"""The HTML report of what is published."""

import shutil
from pathlib import Path

from ..catalogue.build import refresh_catalogue
from ..catalogue.connection import connect
from ..store.artefact import Artefact
from ..store.code_versions import code_version
from ..store.digests import content_id, file_digest
from ..store.files import replace_file
from ..store.home import FARR_VERSION, Home
from ..store.ledger import Ledger, publish

REPORT_FILE = "report.html"
_EXPORTS = "farr.warehouse.exports"


def report_version() -> str:
    return code_version(f"{_EXPORTS}.report", f"{_EXPORTS}.report.templates", within=(_EXPORTS,))


def _report(ledger: Ledger) -> Artefact:
    shown = {name: path for name, path in ledger.record.current.items() if name != "report"}
    return Artefact.named(
        ledger.home, "report", report_id=content_id(FARR_VERSION, report_version(), shown)
    )


def latest_report(home: Home) -> Path:
    return home.reports / "latest.html"


def report_is_published(ledger: Ledger) -> bool:
    report = _report(ledger)
    return ledger.get("report") == report and report.exists() and not latest_is_damaged(ledger)


def show_as_latest(report: Artefact) -> None:
    report.home.reports.mkdir(exist_ok=True)
    with report.home.scratch() as scratch:
        shutil.copyfile(report.file(REPORT_FILE), scratch / REPORT_FILE)
        replace_file(scratch / REPORT_FILE, latest_report(report.home))


def latest_is_damaged(ledger: Ledger) -> bool:
    """Whether `latest.html` is not the copy of the published report that it should be."""
    report, latest = ledger.get("report"), latest_report(ledger.home)
    if report is None or not report.exists():
        return False
    return not (latest.is_file() and file_digest(latest) == report.facts["files"][REPORT_FILE])


def publish_report(home: Home) -> Artefact:
    from ..exports.report import write_report

    with home.lock("report"):
        # The report's name and content must come from the same state of the ledger.
        with home.lock("catalogue"), home.lock():
            refresh_catalogue(home)
            report, connection = _report(Ledger.read(home)), connect(home)
        with connection:
            if not report.exists():
                with report.create() as draft:
                    write_report(connection, draft.folder / REPORT_FILE)
        publish(home, {"report": report})
        show_as_latest(report)
    return report
