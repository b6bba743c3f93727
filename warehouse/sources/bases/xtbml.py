"""XTbML, the format of the Society of Actuaries' table collection."""

import math
from xml.etree.ElementTree import Element, ParseError, fromstring

from ....models.errors import InputError
from .. import limits
from .series import Series, sex_in

_PROJECTION_SCALE = "22"
# The Society's codes for lapses, remarriage, claims, recoveries and selection factors.
_NOT_MORTALITY = {"5", "8", "14", "18", "50", "77", "80", "82", "86"}


def _parse(name: str, text: str) -> Element:
    if "<!ENTITY" in text:
        raise InputError(f"{name}: defines XML entities, which XTbML does not use. Remove them.")
    try:
        root = fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(
            f"{name}: is not whole XML ({error}). Download or export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _fill(series: Series, table: Element, axes: list[str]) -> None:
    divisor = 10 ** float(table.findtext("MetaData/ScalingFactor") or 0)
    for outer in table.iterfind("Values/Axis"):
        for cell in outer.iter("Y"):
            if not (cell.text or "").strip():
                continue
            keys = [outer.get("t", ""), cell.get("t", "")][-len(axes) :]
            at = dict(zip(axes, map(int, keys), strict=True))
            year, age, value = at.get("year"), at["age"], float(cell.text or "")
            dated = year is None or limits.FIRST_YEAR <= year <= limits.LAST_YEAR
            if not (dated and 0 <= age <= limits.OLDEST_AGE + 20 and math.isfinite(value)):
                raise ValueError(f"{value} at {at}")
            series.add(year, age, value / divisor, series.place)


def read_xtbml(name: str, text: str) -> tuple[list[Series], list[str]]:
    """The tables by age or by age and year, and notices."""
    root = _parse(name, text)
    title = root.findtext("ContentClassification/TableName", "").strip()
    kind = root.find("ContentClassification/ContentType")
    code = None if kind is None else kind.get("tc")
    if kind is not None and code in _NOT_MORTALITY:
        raise InputError(f"{name}: holds {kind.text}, not mortality. Choose another table.")
    tables, found, notices = root.findall("Table"), [], []
    for number, table in enumerate(tables, 1):
        axes = [
            (axis.findtext("AxisName") or axis.get("id", "")).strip().lower()
            for axis in table.iterfind("MetaData/AxisDef")
        ]
        if sorted(axes) not in (["age"], ["age", "year"]):
            notices = [f"{name}: only the ultimate rates are used, not those by duration."]
            continue
        about = table.findtext("MetaData/TableDescription", "").strip()
        label = title if len(tables) == 1 else f"table {number}: {about}"
        is_scale = None if code is None else code == _PROJECTION_SCALE
        series = Series(name, label, sex_in(title, about), about, is_scale=is_scale)
        try:
            _fill(series, table, axes)
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{name}, table {number}: an age, year or rate cannot be read "
                f"({str(error)[:80]}). Download or export it again."
            ) from None
        if series.values:
            found.append(series)
    if not found:
        raise InputError(
            f"{name}: has no XTbML table by age, or by age and calendar year. Choose another."
        )
    return found, notices
