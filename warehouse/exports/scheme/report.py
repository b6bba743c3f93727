"""The scheme report: one HTML file of a few printed pages, which needs no network."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...store.home import FARR_VERSION
from ..drafts import drafted
from ..labels import data_credit
from . import charts, words
from .results import SchemeResults

MOST_GROUPS = 12
"""A column with more groups than this is left to the workbook."""


def write_scheme_report(results: SchemeResults, path: str | Path) -> Path:
    """Write the report. A section is left out if its tables are."""
    environment = Environment(
        loader=PackageLoader(f"{__package__}.templates", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"share": words.share, "day": words.day, "count": "{:,.0f}".format}
    page = environment.get_template("scheme.html.j2").render(
        results=results,
        money=words.Unit.of(results.liability),
        words=words,
        charts=charts,
        data_credit=data_credit,
        most_groups=MOST_GROUPS,
        version=FARR_VERSION,
    )
    with drafted(Path(path)) as draft:
        draft.write_text(page, encoding="utf-8")
    return Path(path)
