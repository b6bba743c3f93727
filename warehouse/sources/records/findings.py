"""What a reading refuses and what it remarks on, kept so that one message can tell of it all."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ....models.errors import InputError
from .cells import Cells, Rows

_SHOWN = 10


@dataclass(eq=False)
class Findings:
    cells: Cells
    quote: bool = True
    """Whether a refusal shows the cell's text. Notices and questions never do."""
    problems: list[tuple[int, str]] = field(default_factory=list)
    unshown: int = 0
    remedies: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    def refuse(self, rows: Rows, reason: str | Callable[[int], str], remedy: str = "") -> None:
        """A callable reason is given the position in `rows`."""
        for position, row in enumerate(rows[:_SHOWN]):
            self.problems.append(
                (int(row), reason if isinstance(reason, str) else reason(position))
            )
        self.unshown += max(len(rows) - _SHOWN, 0)
        if len(rows) and remedy and remedy not in self.remedies:
            self.remedies.append(remedy)

    def cell(self, title: str, text: str) -> str:
        return title[:40] + (f" {text[:40]!r}" if text and self.quote else "")

    def about(self, rows: Rows, what: str) -> str:
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        return f"{self.cells.place(rows[0])}{more}: {what}."

    def note(self, rows: Rows, what: str) -> None:
        if len(rows):
            self.notices.append(self.about(rows, what))

    def question(self, rows: Rows, what: str) -> None:
        if len(rows):
            self.questions.append(self.about(rows, what))
            self.notices.append(self.questions[-1])

    def raise_problems(self) -> None:
        if self.problems:
            shown = sorted(self.problems, key=lambda problem: problem[0])[:_SHOWN]
            lines = [f"{self.cells.place(row)}: {what}." for row, what in shown]
            if more := len(self.problems) + self.unshown - len(shown):
                lines.append(f"There are {more:,} more.")
            raise InputError("\n".join(lines + self.remedies[:3]))
