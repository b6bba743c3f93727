"""The pages for trustees: each is one HTML file that needs no network."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...store.home import FARR_VERSION
from ..drafts import drafted
from ..labels import data_credit
from . import charts, words
from .results import SchemeResults

MOST_GROUPS = 12
"""A column with more groups than this is left to the workbook."""


def _write_page(kind: str, subject: str, results: SchemeResults, path: str | Path) -> Path:
    environment = Environment(
        loader=PackageLoader(f"{__package__}.templates", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"share": words.share, "day": words.day, "count": "{:,.0f}".format}
    page = environment.get_template(f"{kind}.html.j2").render(
        kind=kind,
        subject=subject,
        results=results,
        about=results.row("basis"),
        warnings=words.for_trustees(results.warnings),
        words=words,
        charts=charts,
        data_credit=data_credit,
        most_groups=MOST_GROUPS,
        version=FARR_VERSION,
    )
    with drafted(Path(path)) as draft:
        draft.write_text(page, encoding="utf-8")
    return Path(path)


def write_scheme_report(results: SchemeResults, path: str | Path) -> Path:
    """Write the report of a valuation. A section is left out if its tables are."""
    return _write_page("scheme", "valuation of pensions", results, path)


def write_quote_page(results: SchemeResults, path: str | Path) -> Path:
    """Write one page on a quote, or on several, from the tables that `farr quote` prints."""
    subject = "quotes" if len(results.rows("quote")) > 1 else "a quote"
    return _write_page("quotes", f"{subject} for longevity risk, valued", results, path)
