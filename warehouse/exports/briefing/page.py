"""Put the briefing together."""

from pathlib import Path

from duckdb import DuckDBPyConnection

from ....models.excess.cells import age_label
from ....models.published.settings import PublicationSettings
from ...store.artefact import check_name
from ..credits import OWN_WORK, data_credits
from ..drafts import drafted
from ..publication.subject import Subject
from ..report.page import template_environment
from .reading import Reader
from .sections import SECTIONS, chance, years_and_months


def write_briefing(
    connection: DuckDBPyConnection,
    code: str,
    folder: Path,
    settings: PublicationSettings,
    tables: str = "",
) -> Path:
    """Write a population's briefing as one HTML file. `tables` is a file beside it to link to."""
    subject = Subject.of(connection, code)
    readers = {name: Reader(subject) for name in SECTIONS}
    sections = {name: section(readers[name], settings) for name, section in SECTIONS.items()}
    latest, excess = sections["expectancy"], sections["excess"]
    weekly = (excess and excess["has_weeks"]) or (
        latest and (latest["running"] or latest["rows"][0]["provisional"])
    )
    environment = template_environment(f"{__package__}.templates")
    environment.filters |= {"chance": chance, "years_and_months": years_and_months}
    environment.globals["age_label"] = age_label
    text = environment.get_template("briefing.html.j2").render(
        **sections,
        subject=subject,
        queries={name: reader.queries for name, reader in readers.items()},
        credits=data_credits(connection, list(subject.names), settings.credits, bool(weekly)),
        own_work=OWN_WORK,
        tables_file=tables,
    )
    with drafted(path := Path(folder) / f"{check_name(code, 'file')}_briefing.html") as draft:
        draft.write_text(text, encoding="utf-8")
    return path
