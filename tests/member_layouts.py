"""One scheme, laid out at random as administrators and their spreadsheets lay schemes out."""

import csv
import io
import random
from dataclasses import dataclass
from datetime import date

import xlsxwriter

TODAY = date(2025, 1, 1)
TITLES = {
    "id": ("ID", "Ref", "Member No.", "Membership number", "Policy no", "MEMBER_ID"),
    "name": ("Name", "Surname", "Full name"),
    "sex": ("Sex", "Gender", "Sex (M/F)", "Member's sex", "M/F"),
    "age": ("Age", "Exact age", "Age (years)", "Age at 31/12/2024", "Current Age"),
    "born": ("DOB", "Date of Birth", "BirthDate", "D.O.B.", "Born"),
    "pension": ("Pension", "Pension in payment", "Gross pension", "Benefit", "Pension amount"),
    "retirement_age": ("NRA", "Retirement age", "Normal Retirement Age", "Pension age"),
    "spouse_share": ("Spouse %", "Spouse's share", "Reversion", "Spouse's pension (%)"),
    "spouse_age": ("Spouse age", "Age of spouse", "Partner's age"),
    "escalation": ("Escalation", "Pension increase", "Increase rate (% p.a.)", "COLA"),
    "count": ("Count", "Number of members", "Lives", "Head count"),
    "other": ("Employer", "Notes", "Postcode", "Site"),
}
UNITS = {
    1: ("", "", "Annual", "p.a.", "(£ pa)", "per year"),
    12: ("Monthly", "per month", "(£ pcm)", "p.m."),
    4: ("Quarterly", "per quarter"),
    1000: ("£000", "(thousands)", "£k"),
}
UNIT_LINES = {
    12: ("All amounts are monthly", "Pensions in £ per month", "Monthly pensions at year end"),
    4: ("Amounts per quarter",),
    1000: ("Figures in £'000", "Amounts in thousands"),
}
# The separator, the decimal mark and the thousands mark.
LOCALES = (",.", ",.,", ";,", ";,.", ";, ", ";.'", "\t.", "\t.,", "|.", "x.", "x.")


@dataclass(frozen=True)
class Member:
    sex: str
    age: int
    pension: float
    retirement_age: int | None
    spouse_share: float | None
    spouse_age: int | None
    escalation: float
    count: int


def scheme(seed: int = 0, size: int = 14) -> list[Member]:
    draw, members = random.Random(seed), []
    for _ in range(size):
        age, married = draw.randint(45, 95), draw.random() < 0.6
        members.append(
            Member(
                draw.choice(("female", "male")),
                age,
                draw.randint(100, 3000) * 12.0,
                65 if age < 62 else None,
                0.5 if married else None,
                age + draw.randint(-6, 6) if married else None,
                draw.choice((0, 0.025, 0.03)),
                draw.choice((1, 1, 2, 3)),
            )
        )
    return sorted(members, key=lambda member: (member.retirement_age is not None, member.sex))


class Layout:
    def __init__(self, seed: int) -> None:
        self.draw = draw = random.Random(seed)
        self.separator, self.decimal, *self.group = draw.choice(LOCALES)
        self.unit = draw.choice((1, 1, 1, 12, 12, 4, 1000))
        self.unit_place = draw.choice(("title", "above", "below", "line", "footnote"))
        self.counted, self.zeros, self.signs = (draw.random() < 0.25 for _ in range(3))
        self.sexes = draw.choice((("F", "M"), ("Female", "Male"), ("f", "m"), ("2", "1")))
        self.dates = draw.choice(("%Y-%m-%d", "%d/%m/%Y", "%d %b %Y", "%d.%m.%Y"))
        self.fields = ["sex", draw.choice(("age", "born")), "pension", "retirement_age"]
        self.fields += ["spouse_share", "spouse_age", "escalation"] + ["count"] * self.counted
        self.fields += ["other"] * draw.randint(0, 1)
        self.labels = draw.choice((["id"], ["name"], ["id", "name"]))
        self.serial = 1000

    def number(self, value: float, decimals: int = 2) -> str | float:
        if self.separator == "x":
            return value
        marks = {ord("."): self.decimal, ord(","): "".join(self.group)}
        return f"{value:,.{decimals}f}".translate(marks)

    def money(self, pension: float) -> str | float:
        text = self.number(pension / self.unit, 3 if self.unit == 1000 else self.decimals)
        return f"£{text}" if self.signs and self.separator != "x" else text

    def rate(self, value: float | None) -> str | float:
        if value is None:
            return 0 if self.zeros else ""
        return f"{self.number(value * 100, 1)}%" if self.percent else self.number(value, 3)

    def cells(self, member: Member) -> dict[str, object]:
        self.serial += 1
        blank = 0 if self.zeros else ""
        return {
            "id": f"A{self.serial}",
            "name": self.draw.choice(("Ames, J", "Müller", "O'Neil", "Sumner"))
            + "abcdefg"[self.serial % 7],
            "sex": self.sexes[member.sex == "male"],
            "age": member.age,
            "born": date(TODAY.year - member.age, 1, 1).strftime(self.dates),
            "pension": self.money(member.pension),
            "retirement_age": member.retirement_age or blank,
            "spouse_share": self.rate(member.spouse_share),
            "spouse_age": member.spouse_age or blank,
            "escalation": self.rate(member.escalation),
            "count": member.count,
            "other": self.draw.choice(("", "North", "see file")),
        }

    def header(self) -> list[list[object]]:
        draw = self.draw
        self.decimals, self.percent = draw.choice((0, 2, 2)), draw.random() < 0.5
        self.order = self.labels + draw.sample(self.fields, len(self.fields))
        titles = {name: draw.choice(TITLES[name]) for name in self.order}
        if self.sexes[0] == "2":
            titles["sex"] = "Sex (1=M, 2=F)"
        unit = draw.choice(UNITS[self.unit])
        if self.unit_place == "title":
            titles["pension"] = draw.choice(("{0} {1}", "{1} {0}")).format(unit, titles["pension"])
        rows, extra = [self.row(titles)], self.row({"pension": unit})
        return {"above": [extra, *rows], "below": [*rows, extra]}.get(self.unit_place, rows)

    def row(self, cells: dict[str, object]) -> list[object]:
        return [cells.get(name, "") for name in self.order]

    def total(self, members: list[Member], label: str) -> list[object]:
        rows = [member for member in members for _ in range(1 if self.counted else member.count)]
        cells = {self.labels[0]: label, "pension": self.money(sum(m.pension for m in rows))}
        if len(rows) > 1 and self.draw.random() < 0.5:
            mean = self.number(sum(member.age for member in rows) / len(rows), 1)
            cells |= {"sex": self.sexes[rows[0].sex == "male"], "age": mean}
        return self.row(cells)

    def rows(self, members: list[Member]) -> list[list[object]]:
        draw = self.draw
        rows = [
            [text]
            for text in draw.sample(
                ("Widget Pension Scheme", "Run 03/01/2025", ""), draw.randint(0, 3)
            )
        ]
        unit_line = [[draw.choice(UNIT_LINES[self.unit])]] if self.unit != 1 else []
        rows += unit_line if self.unit_place == "line" else []
        blocks = {"": members}
        if draw.random() < 0.6:
            blocks = {"Pensioners": [], "Deferred members": []}
            for member in members:
                blocks[list(blocks)[member.retirement_age is not None]].append(member)
        own_headers, subtotals = draw.random() < 0.5, draw.random() < 0.5
        rows += [] if own_headers else self.header()
        for heading, block in blocks.items():
            rows += [[""], [heading]] + (self.header() if own_headers else [])
            for sex in ("female", "male"):
                group = [member for member in block if member.sex == sex]
                for member in group:
                    rows += [
                        self.row(self.cells(member))
                        for _ in range(1 if self.counted else member.count)
                    ]
                if group and subtotals:
                    rows.append(self.total(group, draw.choice(("Subtotal", f"Total {sex}s", ""))))
        if draw.random() < 0.5:
            rows.append(
                self.total(members, draw.choice(("Total", "Grand total", "All members", "")))
            )
        rows += unit_line if self.unit_place == "footnote" else []
        return rows + [["Source: the administrator"]] * draw.randint(0, 1)

    def saved(self, members: list[Member]) -> bytes:
        rows = self.rows(members)
        if self.separator == "x":
            buffer = io.BytesIO()
            with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
                sheet, left = book.add_worksheet(), self.draw.randint(0, 2)
                for number, row in enumerate(rows):
                    sheet.write_row(number, left, row)
            return buffer.getvalue()
        text, width = io.StringIO(), max(map(len, rows)) * self.draw.randint(0, 1)
        writer = csv.writer(
            text, delimiter=self.separator, lineterminator=self.draw.choice(("\n", "\r\n"))
        )
        writer.writerows(row + [""] * (width - len(row)) for row in rows)
        return text.getvalue().encode(self.draw.choice(("utf-8", "utf-8-sig", "utf-16", "cp1252")))
