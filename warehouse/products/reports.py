"""The HTML report of what is published."""

import filecmp
import shutil
from pathlib import Path

from ..catalogue.build import refresh_catalogue
from ..catalogue.connection import connect
from ..store.artefact import Artefact
from ..store.code_versions import code_version
from ..store.digests import content_id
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
    report, latest = _report(ledger), latest_report(ledger.home)
    return (
        ledger.get("report") == report
        and latest.exists()
        and filecmp.cmp(latest, report.folder / REPORT_FILE, shallow=False)
    )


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
        home.reports.mkdir(exist_ok=True)
        with home.scratch() as scratch:
            shutil.copyfile(report.folder / REPORT_FILE, scratch / REPORT_FILE)
            replace_file(scratch / REPORT_FILE, latest_report(home))
    return report
