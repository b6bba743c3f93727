"""A sheet's counts as numbers."""

import polars as pl

from ..grid import Grid
from ..number_style import NumberStyle, among_whole_numbers
from ..vocabulary.words import SUPPRESSED

NIL = ("-", "–", "—")
"""Offices write a dash for none, and for nothing known. It is read as a row left out."""
_PLAIN_NUMBER = r"^[0-9]{1,15}(\.([0-9]{1,2}|[0-9]{4,}))?$"
_NOT_GIVEN = (".", "not applicable", "not available", "missing")
_FEWEST_TO_PROVE = 10


def _with_thousands(style: NumberStyle, texts: pl.Series) -> NumberStyle:
    """`397` beside many like `2,684`, and nothing else, shows that the mark parts thousands."""
    bare = texts.filter(texts.str.contains(r"^[0-9]+$")).str.len_chars()
    if style.decimal or not (bare == 3).any() or (bare > 3).any():
        return style
    for mark, decimal in ((",", "."), (".", ",")):
        marked = texts.filter(texts.str.contains(rf"^[0-9]+[{mark}][0-9]+$")).unique()
        is_proof = marked.str.contains(rf"^[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$").all()
        is_settled = mark == "." and (style.point_is_decimal or style.stored)
        if len(marked) >= _FEWEST_TO_PROVE and is_proof and not is_settled:
            return NumberStyle(decimal)
    return style


def read_numbers(grid: Grid, texts: pl.Series, advice: str = "") -> list[pl.Series]:
    """`value` and `unreadable`. Plain numbers are cast in bulk; other spellings are seen once."""
    odd = texts.filter(~texts.str.contains(_PLAIN_NUMBER)).unique().to_list()
    # Finding the style takes a pass over every cell.
    style = grid.style if set(odd) - {"."} else NumberStyle()
    if len(odd) >= _FEWEST_TO_PROVE:
        style = _with_thousands(style, texts)
    if any("," in text for text in odd):
        style = among_whole_numbers(style, dict(texts.value_counts().iter_rows()))
    values = texts.cast(pl.Float64, strict=False)
    numbers, causes = {}, {}
    for text in odd:
        try:
            numbers[text] = None if text.lower() in _NOT_GIVEN else style.parse(text)
        except ValueError as error:
            numbers[text], causes[text] = None, str(error)
            if text.lower() in SUPPRESSED or text.startswith("<"):
                causes[text] += ", but a suppressed count, which wider age groups may avoid"
            elif "ambiguous" in causes[text] and advice:
                causes[text] += f".{advice}"
    if numbers:
        values = texts.replace_strict(numbers, default=values, return_dtype=pl.Float64)
    unreadable = pl.repeat(None, len(texts), dtype=pl.String, eager=True)
    if causes:
        unreadable = texts.replace_strict(causes, default=None, return_dtype=pl.String)
    return [values.alias("value"), unreadable.alias("unreadable")]
