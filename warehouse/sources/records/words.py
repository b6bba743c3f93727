"""Cells that hold a word from a short list. A ValueError says what is wrong with a cell."""

from collections.abc import Mapping, Sequence

from ..number_style import MISSING
from ..vocabulary.sexes import LETTERS, SEX_WORDS, sex_of

SEXES = SEX_WORDS | LETTERS
BLANKS = sorted(
    MISSING | {"-", "--", "\u2013", "\u2014", "n.a.", "none", "unknown", "\\n", "<na>", "nat"}
)
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "y", "yes", "t", "true", "x", "ja"), True),
    **dict.fromkeys(("0", "0.0", "n", "no", "f", "false", "nein"), False),
}


def parse_sex(text: str, codes: str | None) -> str:
    """`codes` is a key such as `1=male 2=female`."""
    key = dict(pair.split("=") for pair in (codes or "").split())
    word = text.lower().removesuffix(".0").rstrip(".")
    if (sex := key.get(word) or sex_of(word)) is None:
        raise ValueError("is not a sex; write F, M, female or male")
    return sex


def parse_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError("is neither yes nor no")
    return _FLAGS[text.lower()]


def parse_choice(text: str, choices: Mapping[str, Sequence[str]]) -> str:
    word = " ".join(text.lower().replace("_", " ").split())
    for choice, spellings in choices.items():
        if word == choice.replace("_", " ") or word in spellings:
            return choice
    raise ValueError(f"is not one of {', '.join(choices)}")
