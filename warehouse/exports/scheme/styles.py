"""The formats of the auditor's workbook. What comes from Farr is blue, and formulas are black."""

from typing import Any

from xlsxwriter import Workbook

from ..workbook import HEADING, TITLE

_BLUE = "#1F3FBF"


class Styles:
    def __init__(self, book: Workbook) -> None:
        self.title, self.heading = book.add_format(TITLE), book.add_format(HEADING)
        self.number_heading = book.add_format(HEADING | {"align": "right"})
        self.text = book.add_format({"text_wrap": True, "valign": "top", "indent": 1})
        self.choice = book.add_format({"font_color": _BLUE})
        self._numbers = {
            (decimals, is_formula): book.add_format(
                {
                    "num_format": form,
                    "valign": "top",
                    "font_color": "#000000" if is_formula else _BLUE,
                }
            )
            for decimals, form in {0: "0", 2: "#,##0.00", 6: "0.000000"}.items()
            for is_formula in (False, True)
        }

    def number(self, largest: float, *, formula: bool = False) -> Any:
        return self._numbers[0 if isinstance(largest, int) else 2 if largest >= 100 else 6, formula]
