"""Stored weekly deaths: one artefact for each series, and a record of the files they came from."""

from pathlib import Path

import polars as pl

from ...models.errors import InputError
from ...models.findings import Finding
from ...models.mortality import Mortality
from ...models.weekly import extension
from ...models.weekly.series import WEEKS, WeeklyDeaths
from ..sources.file_tree import paths_under
from ..sources.weekly import scan_weekly, series_for
from ..store.artefact import Artefact
from ..store.code_versions import code_version
from ..store.digests import content_id, file_digest
from ..store.home import Home
from ..store.ledger import Ledger, slot
from .releases import candidates

RULES = ("provisional_years", "weekly_not_used", "weekly_shock")
_WEEKS_THAT_BEAR_ON_LAST_YEAR = 26


def _files_artefact(home: Home, path: Path) -> Artefact:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    files = paths_under(path) if path.is_dir() else [path]
    contents = [(file.name, file_digest(file)) for file in files]
    return Artefact.named(home, "weekly_files", files_id=content_id(contents))


def weekly_is_stored(ledger: Ledger, path: Path) -> bool:
    """Files that were ingested before do not displace later ones by themselves."""
    stored = _files_artefact(ledger.home, path)
    if stored not in ledger.published("weekly_files") or not stored.exists():
        return False
    current = (ledger.get("weekly", name) for name in stored.facts["series"])
    return all(series is None or series.exists() for series in current)


def weekly_is_newest(ledger: Ledger, path: Path) -> bool:
    """Whether these files were the last to be ingested, and none of their series is withdrawn."""
    stored = _files_artefact(ledger.home, path)
    if ledger.get("weekly_files") != stored or not stored.exists():
        return False
    return all(ledger.get("weekly", name) for name in stored.facts["series"])


def load_series(stored: Artefact) -> WeeklyDeaths:
    return WeeklyDeaths(stored.keys["series"], stored.read("cells"))


def _digest(cells: pl.DataFrame) -> str:
    return content_id(cells.write_csv())


def _store_series(home: Home, new: WeeklyDeaths, old: Artefact | None) -> Artefact:
    """A file replaces the series from its own first week on, so it may hold the latest only."""
    cells, when = new.cells, pl.col("year") * 100 + pl.col("week")
    if old and old.exists():
        earlier = old.read("cells").filter(when < cells.select(when.min()).item())
        cells = pl.concat([earlier, cells])
    stored = Artefact.named(home, "weekly", series=new.name, weekly_id=_digest(cells))
    if not stored.exists():
        last_whole = cells.select(pl.col("year").filter(pl.col("week") >= WEEKS).max()).item() or 0
        bearing = cells.filter(when <= (last_whole + 1) * 100 + _WEEKS_THAT_BEAR_ON_LAST_YEAR)
        with stored.create() as draft:
            draft.write("cells", cells)
            draft.facts = {"whole_years": _digest(bearing)}
    return stored


def _unmatched(ledger: Ledger, names: set[str]) -> list[str]:
    codes = candidates(ledger)
    unused = sorted(
        names - {name for code in codes for name in series_for(code, names.__contains__)}
    )
    if not (codes and unused):
        return []
    return [
        f"No population has the name of the weekly series {', '.join(unused)}. To use one, name "
        "its population in a column `population`."
    ]


def ingest_weekly(home: Home, path: Path) -> Artefact:
    """Store every series that can be read. The facts say what is wrong with the others."""
    stored, files = _files_artefact(home, path), scan_weekly(path)
    ledger = Ledger.read(home)
    slots = {
        slot("weekly", name): _store_series(home, series, ledger.get("weekly", name))
        for name, series in files.series.items()
    }
    if not stored.exists():
        with stored.create() as draft:
            notices = [f"{name} is left out: {fault}" for name, fault in files.faults.items()]
            notices += [*files.notices, *_unmatched(ledger, set(files.series))]
            draft.facts = {"source": path.name, "series": list(files.series), "notices": notices}
    with Ledger.edit(home) as ledger:
        ledger.publish({"weekly_files": stored} | slots)
    return stored


def forget_weekly(home: Home, names: list[str]) -> None:
    """Withdraw series. The next run takes out the years that were estimated from them."""
    with Ledger.edit(home) as ledger:
        known = [stored.keys["series"] for stored in ledger.under("weekly")]
        if unknown := [name for name in names if name not in (*known, "all")]:
            raise InputError(
                f"There is no weekly series {unknown[0]!r}. They are: {', '.join(known) or 'none'}."
            )
        chosen = known if "all" in names else names
        ledger.publish({}, replacing=tuple(slot("weekly", name) for name in chosen))


def own_series(ledger: Ledger, code: str) -> dict[str, Artefact | None]:
    """The series that sum to the population, with None for one that has not been ingested."""
    wanted = series_for(code, lambda name: ledger.get("weekly", name) is not None)
    return {name: ledger.get("weekly", name) for name in wanted}


def weekly_version(ledger: Ledger, code: str) -> str | None:
    """Changes with all that the population's provisional years are made from, but its own data."""
    if not (series := own_series(ledger, code)):
        return None
    digests = {name: stored and stored.facts["whole_years"] for name, stored in series.items()}
    return content_id(digests, code_version(extension.__name__))


def with_provisional_years(ledger: Ledger, data: Mortality) -> extension.Extension:
    series = own_series(ledger, data.population)
    if absent := [name for name, stored in series.items() if stored is None]:
        message = (
            f"No year was added: {data.population} is {' + '.join(series)}, and there are no "
            f"weekly deaths of {' or '.join(absent)}. Ingest them too."
        )
        return extension.Extension(data, (Finding("weekly_not_used", "warning", message),))
    found = [load_series(stored) for stored in series.values() if stored]
    return extension.extend(data, found) if found else extension.Extension(data, ())
