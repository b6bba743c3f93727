"""A national briefing of two pages, made from the SQL views."""

from .page import briefing_name, write_briefing

__all__ = ["briefing_name", "write_briefing"]
