"""Put the reports together, and stream them to their files."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from ....models.errors import InputError
from ...catalogue.scope import HISTORY
from ...products.reports import POPULATIONS_FOLDER
from ...sources.official.credits import credit_line
from ..drafts import drafted
from ..labels import STATISTICS, data_credit, percent
from . import (
    age_profiles,
    board,
    cautions,
    chart,
    fans,
    model_risk,
    record,
    surface,
    tables,
    wording,
)
from .moves import CAUSES, Move, find_moves
from .reading import read, with_rows
from .subject import Row, Subject
from .wording import number


def settings(content: str) -> str:
    """Settings as they would be written in the settings file, less those that are not set."""
    values = json.loads(content)
    return "; ".join(f"{name} = {json.dumps(v)}" for name, v in values.items() if v is not None)


def template_environment(*packages: str) -> Environment:
    """The reports' templates, after any in these packages."""
    packages = (*packages, f"{__package__}.templates")
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package, ".") for package in packages]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {"number": number, "percent": percent}
    shared: dict[str, Any] = {
        "CAUSES": CAUSES,
        "PEOPLE": fans.PEOPLE,
        "STATISTICS": STATISTICS,
        "age_profiles": age_profiles,
        "geometry": chart,
        "cautions": cautions,
        "model_risk": model_risk,
        "wording": wording,
        "MOST_LINES": board.MOST_LINES,
        "MOST_CHARTS": board.MOST_CHARTS,
        "fans": fans,
        "record": record,
        "surface": surface,
        "tables": tables,
        "data_credit": data_credit,
        "credit_line": credit_line,
    }
    environment.globals |= shared
    return environment


def _by_population(rows: list[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["population"], []).append(row)
    return groups


def read_subjects(connection: DuckDBPyConnection) -> list[Subject]:
    if connection.execute("SELECT current_schema()").fetchall() == [(HISTORY,)]:
        raise InputError("A report shows one published state. Choose `main` or a pin, not history.")
    sets, failed = (
        _by_population(read(connection, name).to_dicts()) for name in ("sets", "failed_diagnostics")
    )
    subjects = [
        Subject(row, sets.get(row["population"], []), failed.get(row["population"], []))
        for row in read(connection, "populations").to_dicts()
    ]
    year = max((subject.origin + 1 for subject in subjects if subject.headline), default=0)
    subjects = [replace(subject, common_year=year) for subject in subjects]
    return sorted(subjects, key=lambda subject: (subject.name.casefold(), subject.code))


def _moves(connection: DuckDBPyConnection, subjects: list[Subject]) -> dict[str, Move]:
    compared = [subject for subject in subjects if subject.headline and not subject.is_small_area]
    return find_moves(connection, compared, {subject.code: subject.name for subject in subjects})


def _write_board(
    environment: Environment,
    connection: DuckDBPyConnection,
    subjects: list[Subject],
    moves: dict[str, Move],
    path: Path,
    link: Callable[[str], str],
    sections: list[Subject],
    beside_schemes: bool = False,
) -> None:
    parts = environment.get_template("board.html.j2").generate(
        subjects=subjects,
        board=board.Board(connection, subjects, moves),
        moves=moves,
        beside_schemes=beside_schemes,
        link=link,
        sections=with_rows(connection, sections),
        sources=read(connection, "official_sources", [s for s in subjects if s.headline])["source"],
    )
    with drafted(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.writelines(parts)


def write_report(connection: DuckDBPyConnection, path: Path) -> None:
    """Write the board's pages and every population's report as one file.

    It shows what the connection's schema does: the newest results, or a pin's.
    """
    subjects = read_subjects(connection)
    sections = [subject for subject in subjects if subject.has_section]
    moves = _moves(connection, subjects)
    _write_board(
        template_environment(),
        connection,
        subjects,
        moves,
        Path(path),
        "#population-{}".format,
        sections,
    )


def write_reports(connection: DuckDBPyConnection, path: Path) -> None:
    """Write the board's pages to `path`, and beside it `populations/CODE.html` for each."""
    path, subjects, environment = Path(path), read_subjects(connection), template_environment()
    link = f"{POPULATIONS_FOLDER}/{{}}.html".format
    page = environment.get_template("population_page.html.j2")
    moves = _moves(connection, subjects)
    for subject, rows in with_rows(connection, [s for s in subjects if s.has_section]):
        text = page.render(
            subjects=[subject], subject=subject, rows=rows, moves=moves, link="{}.html".format
        )
        with drafted(path.parent / link(subject.code)) as draft:
            draft.write_text(text, encoding="utf-8")
    _write_board(environment, connection, subjects, moves, path, link, [], beside_schemes=True)
