"""A population's validated data: its findings and, if it passed, its counts."""

from functools import lru_cache

import numpy as np
import polars as pl

from ...models.axes import AGES, SEXES
from ...models.errors import InputError
from ...models.mortality import Mortality
from ..store.artefact import Artefact
from ..store.ledger import Ledger

DATA_DOCS = "data_docs"
CELL = ["sex", "year", "age"]


@lru_cache(maxsize=64)
def load_mortality(data: Artefact) -> Mortality:
    frame = data.read("observations")
    years = frame["year"].unique().sort().to_numpy().astype(int)
    sex, year = (frame["sex"] == SEXES[1]).to_numpy().astype(int), frame["year"].to_numpy()
    counts = np.full((2, len(SEXES), len(years), len(AGES)), np.nan)
    counts[:, sex, year - years[0], frame["age"].to_numpy()] = (
        frame["deaths", "exposure"].to_numpy().T
    )
    # Above the last age of a table without an open group, nobody is observed.
    last = frame["age"].to_numpy().max()
    counts[..., last + 1 :] = 0 * counts[..., last, None]
    deaths, exposure = counts
    provisional = {int(year): error for year, error in data.facts.get("provisional", {}).items()}
    return Mortality(data.keys["population"], years, deaths, exposure, provisional)


def published_data(ledger: Ledger) -> dict[str, Artefact]:
    found = {data.keys["population"]: data for data in ledger.under("data")}
    return {code: data for code, data in found.items() if not ledger.is_retired("data", code)}


def find_data(ledger: Ledger, code: str, digest: str) -> Artefact:
    """The published data, current or not, that have this digest."""
    for data in reversed(ledger.published("data", code)):
        if data.facts["digest"] == digest:
            return data
    raise InputError(f"{ledger.home.root} no longer holds the data {digest} of {code}.")


def mark_provisional(frame: pl.DataFrame, data: Mortality) -> pl.DataFrame:
    return frame.with_columns(provisional=pl.col("year").is_in(list(data.provisional)))


def stored_estimates(data: Artefact) -> pl.DataFrame:
    """The observed cells, each with what it was estimated from, if anything."""
    frame = data.read("observations")
    if "estimated_from" not in frame.columns:
        frame = frame.with_columns(estimated_from=pl.lit(None, pl.String))
    return frame.select(*CELL, "estimated_from")


def why_held_back(checked: Artefact) -> str:
    errors = checked.read("findings").filter(severity="error")["message"]
    # Each file that needs a declaration gets its own, so that one round settles them all.
    shown = [errors[0], *errors[1:].filter(errors[1:].str.contains("[layouts.", literal=True))[:3]]
    more = f" ({rest} more in quality_findings)" if (rest := len(errors) - len(shown)) else ""
    return f"{checked.keys['population']} is held back: " + "\n".join(shown) + more


def why_data_are_behind(ledger: Ledger, code: str) -> str | None:
    """Whether the home has newer counts of the population than those that are published."""
    counts, checked = ledger.get("candidate", code), ledger.get("checked", code)
    if not (counts and checked):
        return None
    if checked.facts["content"] == counts.facts["populations"][code]["content"]:
        if not checked.facts["passed"]:
            return f"{code}: the newest data are held back. {why_held_back(checked)}"
        if checked == ledger.get("data", code):
            return None
    return f"{code}: a newer release is waiting to be validated. Run `farr run`."


def held_back(ledger: Ledger) -> dict[str, Artefact]:
    """The failed validation of each population whose newest data are not published."""
    return {c.keys["population"]: c for c in ledger.under("checked") if not c.facts["passed"]}
