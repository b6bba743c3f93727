"""The columns that a member file may have, and the titles under which administrators send them."""

from ....models.pensions.members import RANGES
from ..records import Field
from ..records.titles import Vocabulary

AGES = ("age", "birth_date", "age_last_birthday", "age_next_birthday", "birth_year")
PER_HEAD_WORDS = ("average", "each", "head", "life", "person", "capita")

_PENSION_WORDS = (
    "total gross accrued deferred preserved revalued payment payable paid annuity benefit scheme",
    "rate entitlement pensioner",
)
_ENDS = ("end", "stop", "cease", "cessation", "expiry")
_ENDING = ("pension", "payment", "benefit", "annuity", "expected")
_FOR_LIFE = ("life", "for life", "lifetime", "whole life", "never", "death")
_COUNTRY = ("country", "country code", "nation", "territory")
_GAP = (-70.0, 70.0)
_LIFE = ("life", "annuitant", "pensioner")


def _spouse(*titles: str) -> tuple[str, ...]:
    return tuple(f"{who} {title}" for who in ("spouse", "beneficiary", "joint") for title in titles)


FIELDS = (
    Field(
        "id",
        "id",
        (
            "member",
            "number",
            "n",
            "id number",
            "member number",
            "policy number",
            "payroll number",
            "record",
        ),
        qualifiers=("number", "id", "unique", "scheme", "pensioner", "policy", "person"),
        fallbacks=("pension number", "pensioner number", "staff number"),
    ),
    Field("name", "text", ("full name", "surname"), fallbacks=("last name",)),
    Field("sex", "sex", qualifiers=("code", *_LIFE)),
    Field(
        "age",
        "years",
        qualifiers=("exact", "attained", "nearest", "now", "birthday", *_LIFE),
        limits=RANGES["age"],
    ),
    Field("age_last_birthday", "years", ("age last", "alb"), limits=(0, RANGES["age"][1] - 1)),
    Field("age_next_birthday", "years", ("age next",), limits=(1, RANGES["age"][1])),
    Field("birth_date", "date", ("birthday", "birth"), qualifiers=_LIFE, past=True),
    Field("birth_year", "number", ("year born",), limits=(1850, 2200)),
    Field(
        "pension",
        "money",
        qualifiers=(*_PENSION_WORDS, *PER_HEAD_WORDS),
        limits=RANGES["pension"],
        fallbacks=("benefit", "annuity", "amount", "payment", "pip"),
    ),
    Field(
        "pension_period",
        "text",
        ("frequency", "period", "per unit", "freq", "payments per year"),
        qualifiers=("pension", "payment", "pay", "benefit", "paid"),
    ),
    Field("currency", "text", ("ccy",), qualifiers=("pension", "code")),
    Field(
        "count",
        "number",
        (
            "headcount",
            "head count",
            "lives",
            "anzahl",
            "pensioners",
            "people",
            "persons",
            "heads",
            "quantity",
            "qty",
            "group size",
            "number in group",
        ),
        doubtful=("weight", "weighting"),
        limits=(0, 1e8),
    ),
    Field(
        "retirement_age",
        "years",
        ("nra", "npa", "pension age", "pensionable age", "commencement age", "start age"),
        qualifiers=("normal", "scheme", "assumed", "expected", "pension"),
        limits=RANGES["retirement_age"],
        doubtful=("retirement", "deferral", "deferment", "deferred period"),
        zero_is_blank=True,
    ),
    Field(
        "years_to_retirement",
        "years",
        ("to nra", "until retirement"),
        limits=(0, 100),
        family="retirement_age",
    ),
    Field(
        "retirement_date",
        "date",
        ("nrd", "npd", "date retired", "pension start date", "commencement date"),
        qualifiers=("normal", "assumed", "expected", "pension", "benefit", "annuity"),
        zero_is_blank=True,
        family="retirement_age",
    ),
    Field("status", "text", qualifiers=("code", "pension")),
    Field(
        "category",
        "text",
        ("member type", "pensioner type"),
        qualifiers=("code",),
        fallbacks=("class", "type", "role", "payee type", "benefit type"),
    ),
    Field("population", "text", qualifiers=("code",), fallbacks=_COUNTRY),
    Field(
        "end_date",
        "date",
        (*(f"{word} date" for word in _ENDS), "payable until", "paid until", "pension ends"),
        qualifiers=_ENDING,
        zero_is_blank=True,
        blanks=_FOR_LIFE,
        exact_title=True,
    ),
    Field(
        "end_age",
        "years",
        (*(f"{word} age" for word in _ENDS), "payable to age", "payable until age"),
        qualifiers=_ENDING,
        limits=(0, 999),
        zero_is_blank=True,
        blanks=_FOR_LIFE,
        exact_title=True,
    ),
    Field("marital_status", "text", ("married", "marital", "civil status", "has spouse")),
    Field(
        "spouse_chance",
        "proportion",
        ("proportion married", "married %", "probability married"),
        limits=RANGES["spouse_chance"],
        least_percent=5,
        exact_title=True,
    ),
    Field("deceased", "flag", ("dead",), qualifiers=("flag", "is")),
    Field("death_date", "date", ("dod", "date died"), zero_is_blank=True, blank_means_not_yet=True),
    Field(
        "spouse_share",
        "proportion",
        (
            "spouse %",
            "spouse fraction",
            "spouse proportion",
            "reversion",
            "reversionary share",
            "reversionary %",
            "joint %",
        ),
        qualifiers=("pension", "benefit", "spouse", "rate", "reversion"),
        limits=RANGES["spouse_share"],
        least_percent=5,
        doubtful=("spouse",),
    ),
    Field(
        "spouse_pension",
        "money",
        ("reversionary pension", "contingent pension", "spouse benefit", "spouse annuity"),
        qualifiers=("contingent", "spouse", "total", "gross", "reversionary", *PER_HEAD_WORDS),
        limits=RANGES["pension"],
        family="spouse_share",
    ),
    Field("spouse_sex", "sex", _spouse("sex"), qualifiers=("code",)),
    Field(
        "spouse_age",
        "years",
        _spouse("age"),
        qualifiers=("exact", "nearest"),
        limits=RANGES["spouse_age"],
        zero_is_blank=True,
    ),
    Field(
        "spouse_birth_date",
        "date",
        _spouse("birth date", "birthday"),
        past=True,
        zero_is_blank=True,
        family="spouse_age",
    ),
    Field(
        "spouse_older_by",
        "years",
        ("spouse age +/-", "spouse older"),
        limits=_GAP,
        doubtful=("age difference", "spouse age difference", "spouse difference", "age +/-"),
        family="spouse_age",
    ),
    Field("spouse_younger_by", "years", ("spouse younger",), limits=_GAP, family="spouse_age"),
    Field(
        "multiplier",
        "proportion",
        ("mortality factor", "mortality scaling", "mortality %", "mortality multiple"),
        qualifiers=("mortality",),
        limits=RANGES["multiplier"],
        least_percent=25,
        doubtful=("mortality loading", "mortality adjustment", "mortality rating"),
    ),
    Field(
        "escalation",
        "proportion",
        ("increase", "indexation", "cola", "esc"),
        qualifiers=("pension", "rate", "payment", "fixed", "retirement", "post"),
        limits=RANGES["escalation"],
        least_percent=0.5,
    ),
)

BENEFIT_FIELDS = (
    Field(
        "guarantee_years",
        "years",
        ("guarantee period", "guarantee term", "years certain", "certain period"),
        limits=RANGES["guarantee_years"],
        doubtful=("guarantee",),
    ),
    Field(
        "guarantee_left",
        "years",
        ("guarantee remaining", "remaining guarantee", "guarantee outstanding"),
        qualifiers=("period", "term"),
        limits=RANGES["guarantee_left"],
    ),
    Field(
        "lump_sum",
        "sum",
        ("retirement grant", "tax free cash"),
        qualifiers=("retirement", "accrued", "deferred"),
        limits=RANGES["lump_sum"],
    ),
    Field(
        "death_lump_sum",
        "sum",
        ("death benefit", "death grant", "funeral grant"),
        limits=RANGES["death_lump_sum"],
    ),
)


def tranche_field(title: str) -> Field:
    """The part of the pension that is in the column of this title."""
    return Field(title, "money", qualifiers=("pension", *_PENSION_WORDS), limits=RANGES["pension"])


def field_for(title: str) -> str:
    """The name of the field that a title stands for, or else the title."""
    vocabulary = Vocabulary((*FIELDS, *BENEFIT_FIELDS))
    field = vocabulary.field(vocabulary.title(title))
    return title if field is None else field.name
