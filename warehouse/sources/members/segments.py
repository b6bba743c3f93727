"""Recognise a file of the three US segment rates, which are not points of a curve."""

import re

from ....models.errors import InputError
from ....models.pensions.discount import SegmentRates
from ..records.cells import Cells

_MOST_ROWS = 12
_RATE = re.compile(r"([0-9]*[.,][0-9]+|[0-9]+(?= ?%)) ?(%?)")
_STARTS = (
    r"0+(\.0+)?|(0|1|<|under|up to) ?(-|to)? ?[45]\b.*",
    r"5(\.0+)?|[56] ?(-|to) ?(19|20)\b.*",
)
_LAST = r"20(\.0+)?|2[01] ?(\+|-|and|or|years).*|(>=?|over|after) ?20\b.*"
_LARGEST_FRACTION = 0.2


def segment_rates(cells: Cells) -> SegmentRates | None:
    """None unless the file speaks of segments, or has just the terms 0, 5 and 20."""
    if len(cells.lines) > _MOST_ROWS:
        rows, is_short = cells.frame.head(_MOST_ROWS).rows(), False
    else:
        rows, is_short = cells.frame.rows(), True
    texts = [re.sub("[\u2013\u2014]", "-", text.lower()) for row in rows for text in row if text]
    spans = [text for text in texts if re.fullmatch("|".join([*_STARTS, _LAST]), text)]
    has_terms = all(any(re.fullmatch(form, t) for t in spans) for form in (*_STARTS, _LAST))
    rates = [rate for text in texts if text not in spans and (rate := _RATE.fullmatch(text))]
    figured = [row for row in rows if any(re.fullmatch(r"[0-9.,% ]+", text) for text in row)]
    is_named = any("segment" in text for text in texts)
    if not (is_named or (has_terms and is_short and len(figured) <= 3 and len(rates) <= 3)):
        return None
    if len(rates) != 3 or not is_short:
        raise InputError(
            f"{cells.place()}: this looks like segment rates, but Farr cannot tell which three. "
            "Give them as in --segment-rates 4.75%,5.25%,5.75%. If it is a curve of spot rates, "
            "name its terms with --column term=TITLE."
        )
    numbers = [float(rate[1].replace(",", ".")) for rate in rates]
    in_percent = any(rate[2] for rate in rates) or max(numbers) > _LARGEST_FRACTION
    return SegmentRates.of(*(number / 100 if in_percent else number for number in numbers))
