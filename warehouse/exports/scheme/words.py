"""The names and amounts of a valuation in words that a trustee would use."""

from dataclasses import dataclass
from datetime import date

STEPS = {
    "opening": ("Last valuation", ""),
    "interest": ("Interest", "Payments are nearer, so they are discounted less."),
    "payments": ("Benefits paid", "What has been paid is no longer owed."),
    "experience": ("Membership", "Deaths, new members and increases that were not as assumed."),
    "base_table": ("Mortality today", "A new table, or a new level from the scheme's deaths."),
    "improvement": ("Future mortality", "A new view of how fast death rates will fall."),
    "mortality": ("Mortality", "A new assumption of how long members live."),
    "benefits": ("Benefit terms", "Changes in the terms on which pensions are paid."),
    "inflation": ("Inflation", "A new assumption of future inflation."),
    "discount_rate": ("Discount rate", "A lower rate raises the liability."),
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
PEOPLE = {"female": "Women", "male": "Men", "all": "All members"}
_MONTHS = "January February March April May June July August September October November December"
_UNITS = ((1e9, "billion"), (1e6, "million"), (1e3, "thousand"))


def signed(text: str, value: float) -> str:
    """With a true minus sign, and no sign on what rounds to zero."""
    return ("+" if value > 0 else "−") * any(digit in text for digit in "123456789") + text


def share(value: float | None, decimals: int = 0, *, sign: bool = False) -> str:
    if value is None:
        return "–"
    text = f"{abs(value):.{decimals}%}"
    return signed(text, value) if sign or value < 0 else text


def day(text: str) -> str:
    when = date.fromisoformat(text)
    return f"{when.day} {_MONTHS.split()[when.month - 1]} {when.year}"


@dataclass(frozen=True)
class Unit:
    """One size of money for a whole table or chart, so that its figures can be compared."""

    size: float
    word: str
    decimals: int

    @classmethod
    def of(cls, amount: float) -> "Unit":
        size, word = next((unit for unit in _UNITS if abs(amount) >= 3 * unit[0]), (1, ""))
        return cls(size, word, 1 if abs(amount) >= 100 * size else 2)

    @property
    def plural(self) -> str:
        return f"{self.word}s" if self.word else "units of currency"

    def __call__(self, amount: float, *, sign: bool = False) -> str:
        text = f"{abs(amount) / self.size:,.{self.decimals}f}"
        return signed(text, amount) if sign or amount < 0 else text

    def spelt(self, amount: float) -> str:
        return f"{self(amount)} {self.word}".strip()
