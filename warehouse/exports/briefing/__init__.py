"""A national briefing of two pages, made from the SQL views."""

from .page import write_briefing

__all__ = ["write_briefing"]
