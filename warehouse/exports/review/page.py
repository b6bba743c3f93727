"""Render the reviewer's page."""

from collections.abc import Collection
from dataclasses import dataclass

from ..report.page import template_environment
from . import lines
from .waiting import Review


@dataclass(frozen=True)
class Form:
    """What the page's form holds when it is shown."""

    token: str
    """Sent back with the approval, to show which page it came from."""
    approved_by: str = ""
    note: str = ""
    left_out: Collection[str] = ()
    """The populations whose box is not ticked."""
    problem: str = ""
    """What went wrong with the last approval."""


def review_page(review: Review, form: Form, links: dict[str, str] | None = None) -> str:
    """One HTML page with no scripts. Its form posts to the page's own address."""
    template = template_environment(f"{__package__}.templates").get_template("review.html.j2")
    subjects = list(review.proposed.subjects.values())
    return template.render(
        review=review, form=form, lines=lines, subjects=subjects, links=links or {}
    )
