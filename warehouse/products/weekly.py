"""Stored weekly deaths: one artefact for each series."""

from ...models.errors import InputError
from ...models.weekly.series import WeeklyDeaths
from ..sources.weekly.territories import series_for
from ..store.artefact import Artefact
from ..store.home import Home
from ..store.ledger import Ledger, slot


def load_series(stored: Artefact) -> WeeklyDeaths:
    return WeeklyDeaths(stored.keys["series"], stored.read("cells"))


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
