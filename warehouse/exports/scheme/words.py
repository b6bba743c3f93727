"""The names and amounts of a valuation in words that a trustee would use."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from ....models.disclosure import POOLED

STEPS = {
    "opening": ("Last valuation", ""),
    "restatement": ("Restatement", "The last valuation as it is worked out today, less as signed."),
    "interest": ("Interest", "Payments are nearer, so they are discounted less."),
    "payments": ("Benefits paid", "What has been paid is no longer owed."),
    "experience": ("Membership", "Deaths, new members and increases that were not as assumed."),
    "base_table": ("Mortality today", "A new table, or a new level from the scheme's deaths."),
    "improvement": ("Future mortality", "A new view of how fast death rates will fall."),
    "mortality": ("Mortality", "A new assumption of how long members live."),
    "benefits": ("Benefit terms", "Changes in the terms on which pensions are paid."),
    "inflation": ("Inflation", "A new assumption of future inflation."),
    "discount_rate": ("Discount rate", ""),
    "closing": ("This valuation", ""),
}
RISKS = {
    "trend": ("Trend", "Death rates may fall faster or slower than assumed."),
    "level": ("Level", "Members may differ from the table by more or less than assumed."),
    "individual": ("Individual deaths", "Even at known rates, it is chance who dies when."),
    "total": ("All together", ""),
}
ASSUMPTIONS = {
    "discount_rate": "Discount rate",
    "inflation": "Inflation",
    "life_expectancy": "Life expectancy",
    "long_term_rate": "Long-term improvement",
}
DEALS = {
    "buy-in": (
        "Buy-in",
        "The scheme pays the premium now, and the insurer pays it the covered pensions for life.",
    ),
    "longevity-swap": (
        "Longevity swap",
        "The scheme pays a fixed schedule, and the insurer pays it the covered pensions for life. "
        "The scheme keeps its assets and their risks.",
    ),
    "index-swap": (
        "Index swap",
        "The scheme pays a fixed schedule, and receives what the covered pensions would cost at "
        "the population's death rates. It keeps the risk that its own members differ.",
    ),
}
CATEGORIES = {
    "active": "Active",
    "deferred": "Deferred",
    "pensioner": "Pensioners",
    "dependant": "Dependants",
    "child": "Children",
}
CAUSES = {
    "entrants": "New members and dependants",
    "increases": "Increases in pensions",
    POOLED: "Causes taken together",
}
BOOK_ROWS = {"(sum)": "Added up", "(whole)": "The whole", "(diversification)": "Saved together"}
MAIN_ASSUMPTIONS = (
    "Discount rate",
    "Inflation",
    "Mortality",
    "Base table",
    "Improvement",
    "Level of mortality",
)
PEOPLE = {"female": "Women", "male": "Men", "all": "All members"}
_MONTHS = "January February March April May June July August September October November December"
_UNITS = ((1e9, "billion"), (1e6, "million"), (1e3, "thousand"))
_SIGNS = {"GBP": "£", "EUR": "€", "USD": "US$", "JPY": "¥"}
_CLAUSE_END = re.compile(r"(?<=[.?;])\s+(?=\S)")
_INSTRUCTION = re.compile(r"(^|[\s(`'])--[a-z]|`farr ")


def for_trustees(messages: Iterable[str]) -> list[str]:
    """Without the clauses that tell the operator which flag or command to use."""
    plain = []
    for message in messages:
        clauses = _CLAUSE_END.split(message)
        kept = [clause for clause in clauses if not _INSTRUCTION.search(clause)]
        if not kept:  # the instruction follows the fact in one sentence, as in "A, so give --b."
            kept = [fact for fact in re.split(r", (?:so|and) |: ", message)[:1] if fact != message]
        if kept:
            text = re.sub(r"; (?=[A-Z])", ". ", " ".join(kept))
            plain.append(text if text.endswith((".", "?")) else text.rstrip(";") + ".")
    return plain


def step_meaning(step: str, amount: float) -> str:
    if step == "discount_rate":
        lower, higher = "A lower rate raised the liability.", "A higher rate lowered the liability."
        return lower if amount > 0 else higher
    return STEPS.get(step, ("", ""))[1]


def signed(text: str, value: float) -> str:
    """With a true minus sign, and no sign on what rounds to zero."""
    return ("+" if value > 0 else "−") * any(digit in text for digit in "123456789") + text


def share(value: float | None, decimals: int = 0, *, sign: bool = False) -> str:
    if value is None:
        return "–"
    text = f"{abs(value):.{decimals}%}"
    return signed(text, value) if sign or value < 0 else text


def chance(value: float) -> str:
    """A simulation cannot tell a very small chance from none."""
    return "under 1%" if value < 0.01 else "over 99%" if value > 0.99 else share(value)


def day(text: str) -> str:
    when = date.fromisoformat(text)
    return f"{when.day} {_MONTHS.split()[when.month - 1]} {when.year}"


@dataclass(frozen=True)
class Unit:
    """One size of money for a whole table or chart, so that its figures can be compared."""

    size: float
    word: str
    decimals: int
    currency: str = ""
    """A sign or a code, or nothing if it is not known."""

    @classmethod
    def of(cls, amount: float, currency: str | None = None) -> "Unit":
        size, word = next((unit for unit in _UNITS if abs(amount) >= 3 * unit[0]), (1, ""))
        sign = _SIGNS.get((currency or "").upper(), currency or "")
        return cls(size, word, 1 if abs(amount) >= 100 * size else 2, sign)

    @property
    def plural(self) -> str:
        if self.currency:
            return f"{self.currency}\N{NO-BREAK SPACE}{self.word}".strip()
        return f"{self.word}s" if self.word else "units of currency"

    def __call__(self, amount: float, *, sign: bool = False) -> str:
        text = f"{abs(amount) / self.size:,.{self.decimals}f}"
        return signed(text, amount) if sign or amount < 0 else text

    def spelt(self, amount: float) -> str:
        return f"{self.marked(amount)} {self.word}".strip()

    def marked(self, amount: float) -> str:
        """With its currency, as in £1.5 or CHF 1.5."""
        space = "\N{NO-BREAK SPACE}" * self.currency[-1:].isalpha()
        return f"{'−' * (amount < 0)}{self.currency}{space}{self(abs(amount))}"
