"""Whose data the figures rest on."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from duckdb import DuckDBPyConnection

from ..sources.hmd.countries import NAMES
from ..sources.weekly.territories import series_for
from .labels import HMD, SYNTHETIC_DATA_CREDIT
from .report.wording import listed

WEEKLY = "weekly"
OWN_WORK = "Life tables, rates, baselines and forecasts were calculated with Farr."
_SOURCES = """
    SELECT p.population, coalesce(nullif(p.name, ''), p.population), p.synthetic, r.source,
        (SELECT max(last_modified) IS NOT NULL FROM release_populations AS held
            WHERE held.population = p.population AND held.release_id = p.release_id)
    FROM populations AS p LEFT JOIN releases AS r USING (release_id)
    WHERE list_contains(?, p.population) ORDER BY list_position(?, p.population)
"""
_STMF = "Short-term Mortality Fluctuations (STMF), Human Mortality Database. CC BY 4.0"
_SUM_OF_PARTS = "sum.csv"


def _sentence(text: str) -> str:
    return text.strip().removesuffix(".") + "."


def _weekly_source(connection: DuckDBPyConnection, codes: Sequence[str]) -> str:
    """HMD's files of weekly deaths have no title, but all have STMF in their names."""
    files = connection.execute("SELECT series, source FROM weekly_files ORDER BY ALL").fetchall()
    known = {series for series, _ in files}
    own = {series for code in codes for series in series_for(code, known.__contains__)}
    sources = (
        _STMF if "stmf" in file.lower() else f"as supplied in “{file}”"
        for series, file in files
        if series in own
    )
    return listed(dict.fromkeys(sources), 2) or "as supplied"


def data_credits(
    connection: DuckDBPyConnection, codes: Sequence[str], given: Mapping[str, str], weekly: bool
) -> list[str]:
    """A line for each source. HMD is named only for its own populations in its own files."""
    by_source: dict[str, list[str]] = {}
    rows = connection.execute(_SOURCES, [list(codes)] * 2).fetchall()
    if all(synthetic for _, _, synthetic, *_ in rows):
        return [SYNTHETIC_DATA_CREDIT]
    for code, name, synthetic, file, has_hmd_title in rows:
        own = [text for key, text in given.items() if key == code]
        own += [text for key, text in given.items() if key != WEEKLY and fnmatchcase(code, key)]
        if synthetic:
            source = SYNTHETIC_DATA_CREDIT
        elif own:
            source = own[0]
        elif has_hmd_title and code in NAMES:
            source = HMD
        elif file == _SUM_OF_PARTS and len(rows) > 1:
            continue
        else:
            source = f"as supplied in “{file}”" if file else "as supplied"
        by_source.setdefault(source, []).append(name)
    lines = [
        f"Deaths and exposures{f' of {listed(names, 2)}' * (len(by_source) > 1)}: {source}"
        for source, names in by_source.items()
    ]
    if weekly:
        lines.append(f"Weekly deaths: {given.get(WEEKLY) or _weekly_source(connection, codes)}")
    return list(map(_sentence, lines))
