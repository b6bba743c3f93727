"""The HTML reports of what is published."""

import shutil
from pathlib import Path

from ..store.artefact import Artefact
from ..store.digests import file_digest
from ..store.files import replace_file
from ..store.home import Home
from ..store.ledger import Ledger

REPORT_FILE = "report.html"
POPULATIONS_FOLDER = "populations"


def latest_report(home: Home) -> Path:
    return home.reports / "latest.html"


def shown_copy(home: Home, name: str) -> Path:
    """Where one of the published report's files is copied to. Links between the copies hold."""
    return latest_report(home) if name == REPORT_FILE else home.reports / name


def show_as_latest(report: Artefact) -> None:
    """The board's pages come last, so that none of their links leads nowhere."""
    home = report.home
    names = sorted(report.facts["files"], key=lambda name: name == REPORT_FILE)
    with home.scratch() as scratch:
        for name in names:
            shown_copy(home, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(report.file(name), scratch / REPORT_FILE)
            replace_file(scratch / REPORT_FILE, shown_copy(home, name))
    shown = {shown_copy(home, name) for name in names}
    for withdrawn in set((home.reports / POPULATIONS_FOLDER).glob("*.html")) - shown:
        withdrawn.unlink(missing_ok=True)


def latest_is_damaged(ledger: Ledger) -> bool:
    """Whether `latest.html`, or a report that it links to, is not the copy that it should be."""
    report = ledger.get("report")
    if report is None or report.manifest.read() is None:
        return False
    copies = {shown_copy(ledger.home, name): d for name, d in report.facts["files"].items()}
    return not all(path.is_file() and file_digest(path) == d for path, d in copies.items())
