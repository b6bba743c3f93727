"""What a population's headline forecast replaced, as the ledger's history tells it."""

from dataclasses import dataclass

from ..store.artefact import Artefact
from ..store.ledger import BASE, Ledger, slot


@dataclass(frozen=True)
class Previous:
    scenario_set: Artefact
    interest: float | None
    changed_at: str


def previous_headline(ledger: Ledger, headline: Artefact) -> Artefact | None:
    """The set, of any model, that this one replaces or last replaced."""
    held = ledger.published("headline", headline.keys["population"])
    return next((old for old in reversed(held) if old != headline), None)


def _rates(ledger: Ledger, scenario_set: Artefact) -> dict[float, tuple[str, bool]]:
    """When the set's annuities at each rate were last published, and whether they still are."""
    keys, record = scenario_set.keys, ledger.record
    prefix = slot("annuities", keys["population"], keys["model"], BASE, "")
    return {
        float(name.removeprefix(prefix)): (time, record.current.get(name) == path)
        for name in record.history
        if name.startswith(prefix)
        for path, time in record.history[name].items()
        if ledger.artefact(path).keys["set_id"] == scenario_set.id
    }


def _last_lowest(times: dict[float, str]) -> float | None:
    return min((rate for rate in times if times[rate] == max(times.values())), default=None)


def shown_before(ledger: Ledger, headline: Artefact) -> Previous | None:
    """Reports lead with the headline set at its lowest rate, and either may have changed last."""
    since = ledger.published("headline", headline.keys["population"])[headline]
    rates = _rates(ledger, headline)
    if kept := [rate for rate, (_, current) in rates.items() if current]:
        lowest = min(kept)
        added = rates[lowest][0]
        earlier = {rate: time for rate, (time, _) in rates.items() if time < added}
        if added > since and earlier:
            return Previous(headline, _last_lowest(earlier), added)
    if old := previous_headline(ledger, headline):
        times = {rate: time for rate, (time, _) in _rates(ledger, old).items() if time < since}
        return Previous(old, _last_lowest(times), since)
    return None
