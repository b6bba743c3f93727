"""Find every header of a sheet, with the rows above and below it that belong to its titles."""

import re
from dataclasses import dataclass

import numpy as np

from ....models.errors import InputError
from .. import limits
from ..vocabulary.sexes import SEX_WORDS
from .cells import Cells
from .fields import NUMERIC_KINDS, Required
from .mapping import Mapped
from .titles import Vocabulary

_TOP_ROWS = 60
_MOST_TIERS = 2
_MOST_TEXTS = 40_000
_GROUP_NAME = re.compile(
    r"(values|figures|keys?|identi\w+|general|other|group \w"
    r"|financials?|demographics?|benefits)( details)?",
    re.I,
)
_RULE = re.compile(r"[-=_+ ]+")


@dataclass(frozen=True)
class Header:
    row: int
    first: int
    stop: int
    """The header takes up the rows from `first` to just before `stop`."""
    titles: tuple[str, ...]
    spans: tuple[str, ...]
    """For each column, a title further left in the row above, which may be merged over it."""
    captions: tuple[tuple[int, str], ...] = ()
    """Cells of the header's rows that are no part of a title."""


@dataclass(frozen=True, eq=False)
class HeaderSearch:
    cells: Cells
    vocabulary: Vocabulary
    required: Required
    mapped: list[Mapped]

    def _is_header(self, texts: tuple[str, ...]) -> bool:
        """It names fields of two required groups, or of one and another field."""
        named = set()
        for number, text in enumerate(texts, self.cells.first_column):
            if not text:
                continue
            title = self.vocabulary.title(text)
            by_hand = (m.field for m in self.mapped if m.names(-number, text))
            field = next(by_hand, None) or self.vocabulary.field(title)
            if field := field or self.vocabulary.fallback(title):
                named.add(field.name)
        if any(text.lower() in SEX_WORDS for text in texts):
            return False
        groups = sum(not named.isdisjoint(group) for group in self.required)
        return len(named) >= 2 and groups >= min(1, len(self.required))

    def _is_nearly_header(self, row: int) -> bool:
        titles = map(self.vocabulary.title, filter(None, self.cells.row(row)))
        return any(
            self.vocabulary.field(title)
            or self.vocabulary.resembling(title)
            or any(m.names(0, title.text) or m.title.startswith("#") for m in self.mapped)
            for title in titles
        )

    def _anchors(self) -> list[int]:
        cells = self.cells
        top = np.arange(len(cells.lines)) < _TOP_ROWS
        wordy = (cells.numbers == 0) | (top & (cells.filled - cells.numbers >= 2))
        verdicts: dict[tuple[str, ...], bool] = {}
        anchors, texts_seen = [], 0
        candidates = np.flatnonzero(wordy & (cells.filled >= 2))
        for row, texts in zip(candidates, cells.frame[candidates].iter_rows(), strict=True):
            if texts not in verdicts and texts_seen < _MOST_TEXTS:
                texts_seen += cells.filled[row]
                verdicts[texts] = self._is_header(texts)
            if verdicts.get(texts) and (not anchors or cells.numbers[row] < 2):
                anchors.append(int(row))
        return anchors

    def _guessed_anchor(self) -> list[int]:
        """The row above the first figures, so that a refusal can speak of its titles."""
        cells = self.cells
        for row in range(min(_TOP_ROWS, len(cells.lines) - 1)):
            heads_figures = cells.numbers[row] == 0 and cells.numbers[row + 1] > 0
            if heads_figures and cells.filled[row] >= 2 and self._is_nearly_header(row):
                return [row]
        return []

    def _is_understood(self, text: str) -> bool:
        return self.vocabulary.title(text).words <= self.vocabulary.words

    def _is_lower_tier(self, row: int, left: int, above: list[str]) -> bool:
        """Units, or the ends of titles. A lone cell at the left is a section's heading."""
        texts = self.cells.row(row)
        filled = [text for text in texts if text]
        if all(map(_RULE.fullmatch, filled)) or any(t.lower() in SEX_WORDS for t in filled):
            return False
        titles = [self.vocabulary.title(text) for text in filled]
        if any(re.search("[0-9]", t.text) and (t.words or not t.units) for t in titles):
            return False
        if len(filled) == 1 and texts[left]:
            return bool(titles[0].units) and not titles[0].words
        heads = (
            self.vocabulary.field(self.vocabulary.title(a))
            for a, t in zip(above, texts, strict=True)
            if t
        )
        qualifies = not texts[left] and all(head and head.kind in NUMERIC_KINDS for head in heads)
        return qualifies or any(map(self._is_understood, filled))

    def _upper_tier(self, row: int, left: int, below: str) -> tuple[list[str], list[str]] | None:
        """The row's parts of titles and its captions, or None if it is all caption."""
        texts = self.cells.row(row)
        filled = [text for text in texts if text]
        if all(map(_RULE.fullmatch, filled)) or filled[0].endswith(":"):
            return None
        if any(
            re.fullmatch(r"[^a-zA-Z]*[0-9][^a-zA-Z]*", t) and not self._is_label(t) for t in filled
        ):
            return None
        if len(filled) == 1 and any(texts[: left + 1]):
            return None
        corner = " ".join(texts[: left + 1]).strip()
        field = self.vocabulary.field
        title, joined = self.vocabulary.title(below), self.vocabulary.title(f"{corner} {below}")
        captioned = not self._is_understood(corner) or bool(field(title) and not field(joined))
        if captioned and not any(texts[left + 2 :]):
            return None
        parts = [text if not captioned or self._is_understood(text) else "" for text in texts]
        parts = [text if not _GROUP_NAME.fullmatch(text) else "" for text in parts]
        if captioned:
            parts[: left + 1] = [""] * (left + 1)
        return parts, [text for text, part in zip(texts, parts, strict=True) if text != part]

    def _is_label(self, figures: str) -> bool:
        title = self.vocabulary.title(figures)
        return not title.words and (bool(title.units) or len(figures) == 4)

    def _header(self, row: int, floor: int) -> Header:
        cells = self.cells
        tiers, captions = [list(cells.row(row))], []
        left = next(column for column, text in enumerate(tiers[0]) if text)
        first, stop = row, row + 1
        while (
            first > max(floor, row - _MOST_TIERS)
            and cells.lines[first] - cells.lines[first - 1] == 1
            and (upper := self._upper_tier(first - 1, left, tiers[0][left]))
        ):
            first -= 1
            tiers.insert(0, upper[0])
            captions += [(first, text) for text in upper[1]]
        while stop < min(len(cells.lines), row + 1 + _MOST_TIERS) and self._is_lower_tier(
            stop, left, tiers[-1]
        ):
            if list(cells.row(stop)) in tiers:
                break
            tiers.append(list(cells.row(stop)))
            stop += 1
        spans, over = [], ""
        for text in tiers[0]:
            over = text or over
            spans.append("" if text or len(tiers) == 1 else over)
        titles = (
            " ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*tiers, strict=True)
        )
        return Header(row, first, stop, tuple(titles), tuple(spans), tuple(captions))

    def headers(self, *, guess: bool = False) -> list[Header]:
        anchors = self._anchors() or (self._guessed_anchor() if guess else [])
        if len(anchors) > limits.MAX_HEADERS:
            raise InputError(
                f"{self.cells.place()}: has more than the limit of {limits.MAX_HEADERS:,} "
                "headers. Save it as one table under one header."
            )
        if guess and not anchors and any(m.title.startswith("#") for m in self.mapped):
            untitled = ("",) * self.cells.frame.width
            return [Header(0, 0, 0, untitled, untitled)]
        headers: list[Header] = []
        for row in anchors:
            floor = headers[-1].stop if headers else 0
            if row >= floor:
                headers.append(self._header(row, floor))
        return headers
