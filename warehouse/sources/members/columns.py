"""Which column of a member file is which."""

import difflib
import re
from dataclasses import dataclass

from ....models.errors import InputError
from ..grid import Grid
from .amounts import PERCENT_TITLE

_HEADER_DEPTH = 30
_NAMES = {
    "id": "id no number ref reference membershipno membershipnumber memberid",
    "sex": "sex gender sexmf gendermf",
    "age": "age exactage agevaluation agevaluationdate",
    "birth_date": "birthdate datebirth dob born birthday birth",
    "pension": "pension accruedpension pensionaccrued benefit annuity",
    "monthly_pension": "monthlypension pensionmonthly pensionmonth pensionpm",
    "retirement_age": "retirementage normalretirementage nra npa pensionage normalpensionage "
    "retage retireage ageretirement",
    "spouse_share": "spouseshare spousefraction spouseproportion spousepensionshare "
    "spousepensionfraction reversion reversionaryshare spouse",
    "spouse_sex": "spousesex spousegender",
    "spouse_age": "spouseage",
    "spouse_birth_date": "spousebirthdate spousedatebirth spousedob",
    "multiplier": "multiplier mortalitymultiplier mortalityfactor mortmultiplier mortalityscaling",
    "escalation": "escalation escalationrate pensionincrease pensionincreases increase "
    "increaserate indexation",
}
_FIELDS = {name: field for field, names in _NAMES.items() for name in names.split()}
_HARMLESS = re.compile(
    r"(spouse)?((first|last|full|sur|fore|family|given)?names?|initials|title)|address.*|e?mail"
    r"|(ni|nationalinsurance)(no|number)|(tele)?phone|notes?|comments?|(row)?index|unnamed[0-9]*"
)
_FILLER = re.compile(
    r"\b(p\.? ?a|per annum|per|annual|yearly|years?|yrs|gbp|eur|usd|chf|aud|cad|dkk|sek|nok|amount"
    r"|current|of|at|in|s|pct|percent|percentage)\b"
)
_SPOUSE = re.compile(r"\b(spouse|partner|dependant|dependent|survivor|widow)s?\b")
_DATE_HINT = re.compile(r"\b(dd?\W?mm?\W?yy(?:yy)?|mm?\W?dd?\W?yy(?:yy)?|yyyy\W?mm\W?dd)\b")
_NEAR_MISS = 0.85


def _key(title: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title).lower().replace("_", " ")
    words = _FILLER.sub(" ", _SPOUSE.sub("spouse", _DATE_HINT.sub(" ", words)))
    key = re.sub(r"[\W_]", "", words)
    return re.sub(r"^members?", "", key) or ("id" if key else "")


def _field(title: str) -> str | None:
    key = _key(title)
    if key in ("spouse", "spousepension"):  # a share only if it says so: else a flag or an amount
        return "spouse_share" if PERCENT_TITLE.search(title) else None
    if key == "birth" and re.search("year|yr", title, re.I):
        return None
    return _FIELDS.get(key)


@dataclass(frozen=True, eq=False)
class Layout:
    grid: Grid
    header: int
    columns: dict[str, int]

    def title(self, field: str) -> str:
        return self.grid.rows[self.header][self.columns[field]]

    def in_percent(self, field: str) -> bool:
        return PERCENT_TITLE.search(self.title(field)) is not None

    def date_order(self, field: str) -> str | None:
        """As in a title such as `Born (dd/mm/yyyy)`."""
        hint = _DATE_HINT.search(self.title(field).lower())
        return {"d": "dmy", "m": "mdy"}.get(hint[1][0]) if hint else None


def find_header(grid: Grid) -> int | None:
    """The row near the top that names the most of our columns, if it names two or more."""
    counts = [len(set(map(_field, row)) - {None}) for row in grid.rows[:_HEADER_DEPTH]]
    return counts.index(max(counts)) if max(counts) >= 2 else None


def _check_complete(layout: Layout) -> None:
    place, present = layout.grid.place(layout.header), layout.columns.keys()
    for needed in (("sex",), ("age", "birth_date"), ("pension", "monthly_pension")):
        if not present & set(needed):
            titles = ", ".join(repr(t[:40]) for t in layout.grid.rows[layout.header][:20] if t)
            raise InputError(
                f"{place}: no column is named {' or '.join(needed)}. Rename one of {titles}."
            )
    if {"pension", "monthly_pension"} <= present:
        raise InputError(f"{place}: there is both a yearly and a monthly pension. Remove one.")


def read_layout(grid: Grid, header: int) -> tuple[Layout, list[str]]:
    """The layout, and a notice for each unused column that might bear on the value."""
    columns: dict[str, int] = {}
    unused = []
    for column, title in enumerate(grid.rows[header]):
        field, key = _field(title), _key(title)
        if field in columns and field != "id":
            raise InputError(
                f"{grid.place(header)}: both {grid.rows[header][columns[field]]!r} and {title!r} "
                f"give the {field}. Remove or rename one."
            )
        if field:
            columns.setdefault(field, column)
        elif title and not _HARMLESS.fullmatch(key):
            unused.append(title)
    for title in unused:
        for near in difflib.get_close_matches(_key(title), _FIELDS, 1, _NEAR_MISS):
            if near != _key(title) and _FIELDS[near] not in (*columns, "id"):
                raise InputError(
                    f"{grid.place(header)}: is the column {title[:40]!r} the {_FIELDS[near]}? "
                    "Rename it so if it is, or remove it."
                )
    layout = Layout(grid, header, columns)
    _check_complete(layout)
    notices = [
        f"{grid.place(header)}: the column {title[:40]!r} is not recognised and was not used."
        for title in unused
    ]
    return layout, notices
