"""Which artefacts a schema of the catalogue shows."""

from dataclasses import dataclass

from ..store.artefact import Artefact
from ..store.ledger import Ledger
from ..store.proposals import PROPOSED, as_if_approved

MAIN, HISTORY, CANDIDATE = "main", "history", "candidate"


@dataclass(frozen=True)
class Scope:
    schema: str
    ledger: Ledger

    def artefacts(self, *slot: str) -> list[Artefact]:
        if self.schema == HISTORY:
            return list(self.ledger.published(*slot))
        return self.ledger.under(*slot)


def scopes(ledger: Ledger) -> list[Scope]:
    pins = [Scope(name, ledger.pinned(name)) for name in ledger.record.pins]
    found = [Scope(MAIN, ledger), Scope(HISTORY, ledger), *pins]
    if ledger.published(PROPOSED) or ledger.under("approval"):  # the home uses sign-off
        taken = CANDIDATE in map(str.lower, ledger.record.pins)
        found.append(Scope(f"_{CANDIDATE}" if taken else CANDIDATE, as_if_approved(ledger)))
    return found
