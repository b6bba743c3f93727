"""Life tables and improvement rates of observed data."""

import numpy as np
import polars as pl

from ...models.axes import BY_SEX_AND_YEAR, Array
from ...models.bases.improvement import smoothed_history
from ...models.contract import ModelSettings
from ...models.coverage import Coverage
from ...models.errors import InputError
from ...models.life_tables.cohort import by_cohort
from ...models.life_tables.period import life_table
from ...models.mortality import Mortality
from ...warehouse.products.frames import cell_frame
from ...warehouse.products.observations import (
    load_mortality,
    mark_provisional,
    stored_estimates,
    why_held_back,
)
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import result_id
from ...warehouse.store.ledger import Ledger, publish, slot
from .office_tables import ensure_office_tables, office_tables
from .verdicts import current_verdict

RADIX = 100_000
FIRST_SMOOTHED_YEAR = 1950
FEWEST_SMOOTHED_YEARS = 10
_SHOCK_YEARS = ModelSettings().shock_years


def life_table_frame(years: Array, mx: Array, year_column: str = "year") -> pl.DataFrame:
    """The tables of those years, or cohorts, that have a rate at every age that was given."""
    coverage = Coverage.of(mx)
    given = np.broadcast_to(coverage.given[:, None], mx.shape)
    table = life_table(coverage.deathless_before(mx), BY_SEX_AND_YEAR)
    columns = {
        name: values * RADIX if name in ("lx", "dx", "person_years") else values
        for name, values in vars(table).items()
    }
    frame = cell_frame(years, year_column, **columns).filter(given.ravel())
    return frame.filter(pl.col("mx").is_not_null().all().over("sex", year_column))


def period_tables(data: Mortality) -> pl.DataFrame:
    """A year in which nobody of a sex died says nothing of its life expectancy."""
    has_deaths = np.nansum(data.deaths, -1, keepdims=True) > 0
    return life_table_frame(data.years, np.where(has_deaths, data.mx, np.nan))


def _period_frame(data: Mortality, checked: Artefact) -> pl.DataFrame:
    is_given = stored_estimates(checked).filter(pl.col("estimated_from").is_null())
    marks = is_given.select("sex", "year", "age", estimated=False)
    frame = mark_provisional(period_tables(data), data)
    frame = frame.join(marks, ["sex", "year", "age"], "left", maintain_order="left")
    return frame.with_columns(pl.col("estimated").fill_null(True))


def _cohort_frame(data: Mortality) -> pl.DataFrame:
    """Data that start at a later age also hold cohorts born before their first year."""
    earlier = data.coverage.first_age
    mx = np.pad(data.mx, ((0, 0), (earlier, 0), (0, 0)), constant_values=np.nan)
    born = np.arange(data.first_year - earlier, data.last_year + 1)
    return life_table_frame(born, by_cohort(mx), "birth_year")


def _improvement_frame(recent: Mortality) -> pl.DataFrame:
    improvement = -np.expm1(np.diff(np.log(smoothed_history(recent, _SHOCK_YEARS)), axis=1))
    return cell_frame(recent.years[1:], improvement=improvement).drop_nulls()


def life_tables_version() -> str:
    return code_version(__name__)


def _tables_of(checked: Artefact) -> Artefact:
    data_id = result_id(life_tables_version(), {"data": checked.id}, {})
    return Artefact.named(checked.home, "life_tables", **checked.keys | {"data_id": data_id})


def _slots(checked: Artefact) -> dict[str, Artefact]:
    made = {
        "data": checked,
        "life_tables": _tables_of(checked),
        "office_tables": office_tables(checked),
    }
    return {slot(kind, checked.keys["population"]): artefact for kind, artefact in made.items()}


def data_are_current(ledger: Ledger, code: str) -> bool:
    """Whether the population's newest data have been validated, and published if they passed."""
    checked = current_verdict(ledger, code)
    if checked is None or not checked.facts["passed"]:
        return checked is not None
    return all(ledger.get(name) == artefact for name, artefact in _slots(checked).items())


def publish_life_tables(ledger: Ledger, code: str) -> Artefact:
    """Publish the validated data and their life tables together."""
    checked = current_verdict(ledger, code)
    if checked is None:
        raise InputError(f"{code} has not been validated. Materialise `observations` first.")
    if not checked.facts["passed"]:
        raise InputError(why_held_back(checked))
    tables = ensure_life_tables(checked)
    publish(ledger.home, _slots(checked))
    return tables


def ensure_life_tables(checked: Artefact) -> Artefact:
    if not (tables := _tables_of(checked)).exists():
        data = load_mortality(checked)
        with tables.create() as draft:
            draft.write("period", _period_frame(data, checked))
            draft.write("cohort", _cohort_frame(data))
            recent = data.window(FIRST_SMOOTHED_YEAR)
            if (
                len({*recent.years} - {*recent.missing_years, *_SHOCK_YEARS})
                >= FEWEST_SMOOTHED_YEARS
            ):
                draft.write("improvement", _improvement_frame(recent))
    ensure_office_tables(checked)
    return tables
