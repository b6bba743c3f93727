"""Self-contained HTML reports for a board and for each population, made from the SQL views."""

from .page import write_report, write_reports

__all__ = ["write_report", "write_reports"]
