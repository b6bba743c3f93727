"""What a reader asks of a file: its fields, and the titles under which each may stand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal[
    "id", "text", "sex", "flag", "choice", "number", "years", "money", "sum", "proportion", "date"
]
"""`money` is an amount for a period, and is made yearly. A `sum` is paid once."""

MONEY_KINDS = ("money", "sum")
NUMERIC_KINDS = ("number", "years", "proportion", *MONEY_KINDS)

Required = Sequence[Sequence[str]]
"""Groups of fields. Each record needs a value for at least one field of each group."""


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    kind: Kind
    titles: Sequence[str] = ()
    """Besides the name. Case, the order of words and units do not matter."""
    qualifiers: Sequence[str] = ()
    """Words that a title may have in addition without changing its meaning."""
    limits: tuple[float, float] | None = None
    """A value outside these is refused."""
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a `choice`: each value, and its other spellings in lower case."""
    past: bool = False
    """For a `date`: whether a year of two digits is an adult's year of birth."""
    fallbacks: Sequence[str] = ()
    """Titles that count only if no other column gives the field."""
    doubtful: Sequence[str] = ()
    """Titles that may or may not mean this field, and so must be mapped by hand."""
    family: str | None = None
    """The field that this one is another way to give."""
    zero_is_blank: bool = False
    """Whether 0, or a date such as 1900-01-01, stands for a value that is not known."""
    blank_means_not_yet: bool = False
    """Whether a blank says that nothing has happened, so that "unknown" cannot stand for one."""
    least_percent: float | None = None
    """For a `proportion` with no stated unit: if no value is below this, all are percentages."""
    blanks: Sequence[str] = ()
    """Further words, in lower case, that stand for no value."""
    exact_title: bool = False
    """Whether a title with further words is another column's, and not a reason to ask."""
