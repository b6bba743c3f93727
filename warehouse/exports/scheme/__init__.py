"""A scheme's valuation as a report for its trustees, and as a workbook for its auditor."""

from .report import write_quote_page, write_scheme_report
from .results import SchemeResults
from .workbook import write_scheme_workbook

__all__ = ["SchemeResults", "write_quote_page", "write_scheme_report", "write_scheme_workbook"]
