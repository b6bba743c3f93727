"""The years that weekly deaths add to a population's own."""

from ...models.findings import Finding
from ...models.mortality import Mortality
from ...models.weekly import extension
from ...warehouse.products.weekly import load_series, own_series
from ...warehouse.store.digests import content_id
from ...warehouse.store.ledger import Ledger

RULES = ("provisional_years", "weekly_not_used", "weekly_shock")


def weekly_version(ledger: Ledger, code: str) -> str | None:
    """Changes with the weeks that the population's provisional years are made from."""
    if not (series := own_series(ledger, code)):
        return None
    digests = {name: stored and stored.facts["whole_years"] for name, stored in series.items()}
    return content_id(digests)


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
