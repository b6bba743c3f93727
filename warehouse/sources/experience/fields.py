"""The columns of the three kinds of file, and the titles under which they come."""

from ....models.pensions.members import OLDEST_MEMBER, RANGES
from ..members.fields import FIELDS as MEMBER_FIELDS
from ..records import Field

_MEMBER = {field.name: field for field in MEMBER_FIELDS}
_AGES = (0, OLDEST_MEMBER + 1)
_ENTRY = ("entry", "enter", "entered", "start", "started", "joined", "joining", "join", "from")
_EXIT = ("exit", "exited", "end", "ended", "left", "leaving", "leave", "termination", "term")
_OBSERVED = ("observation", "exposure", "study", "scheme", "risk")

_OF_A_LIFE = (
    _MEMBER["id"],
    Field(
        "person_id",
        "id",
        ("life id", "ni number", "nino", "national insurance number", "ssn", "cpr", "bsn"),
    ),
    _MEMBER["name"],
    Field("first_name", "text", ("forename", "forenames", "given name", "initials")),
    _MEMBER["sex"],
    Field(
        "pension",
        "money",
        qualifiers=_MEMBER["pension"].qualifiers,
        limits=RANGES["pension"],
        fallbacks=_MEMBER["pension"].fallbacks,
    ),
    Field("died", "text", ("dead", "death", "deceased", "event"), ("is", "flag", "indicator")),
    Field("status", "text", ("vital status", "state"), ("code", "pension", "final")),
    Field(
        "exit_reason",
        "text",
        ("reason", "mode", "decrement", "outcome", "exit type", "exit cause", "exit status"),
        (*_EXIT, "code", "type"),
    ),
    Field("role", "text", ("member type", "pensioner type"), fallbacks=("category",)),
)
BY_DATES = (
    *_OF_A_LIFE,
    _MEMBER["birth_date"],
    Field(
        "entry_date",
        "date",
        (*_ENTRY, "commencement", "commenced", "doe"),
        ("date", "pension", *_OBSERVED),
        fallbacks=("retirement date", "date retired", "issue date"),
        zero_is_blank=True,
    ),
    Field(
        "exit_date",
        "date",
        (*_EXIT, "to", "ceased", "cessation", "withdrawal date", "censor date"),
        ("date", "pension", *_OBSERVED),
        zero_is_blank=True,
    ),
    Field(
        "death_date",
        "date",
        ("dod", "date died", "deceased date"),
        zero_is_blank=True,
        blank_means_not_yet=True,
    ),
    Field(
        "report_date",
        "date",
        ("reported", "notified", "notification", "reporting date", "death recorded"),
        ("date", "death"),
        zero_is_blank=True,
    ),
)
BY_AGES = (
    *_OF_A_LIFE,
    Field("entry_age", "years", [f"{w} age" for w in _ENTRY], limits=_AGES, fallbacks=("enter",)),
    Field("exit_age", "years", [f"{w} age" for w in _EXIT], limits=_AGES, fallbacks=("exit",)),
    Field("time", "years", ("time observed", "duration", "follow up"), limits=_AGES),
    Field("death_time", "years", ("time to death",), limits=_AGES),
    Field("birth_date", "text", ("birth",)),
)
_COUNT = (0, 1e12)
GROUPED = (
    _MEMBER["sex"],
    Field("age", "years", ("x",), ("attained", "last", "birthday", "band", "group"), _AGES),
    Field("year", "number", ("calendar year",), limits=(1600, 2200)),
    Field(
        "deaths", "number", ("d", "dx", "actual", "death"), ("actual", "number", "count"), _COUNT
    ),
    Field(
        "exposure",
        "number",
        ("ec", "exposures", "exposed to risk", "etr", "person years", "exposure years"),
        ("central", "lives"),
        _COUNT,
    ),
    Field("initial_exposure", "number", ("initial exposed to risk",), limits=_COUNT),
    Field("expected", "number", qualifiers=("deaths",), limits=_COUNT),
    Field("role", "text", fallbacks=("category",)),
)
AMOUNTS = {
    "death_amount": ("death amount", "deaths amount", "amount died", "actual amount"),
    "exposure_amount": ("exposure amount", "amount exposed"),
    "exposure_amount_squared": ("exposure amount squared",),
}
"""Titles that are matched whole, since elsewhere the word `amount` adds nothing to a title."""
PERSONAL = frozenset({"id", "person_id", "name", "first_name"})
