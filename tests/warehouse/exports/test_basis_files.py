from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pymort import MortXML

from farr.assets.forecasting.sets import load_scenarios
from farr.assets.schemes.basis_exports import export_basis
from farr.models.bases.basis import MortalityBasis
from farr.models.errors import InputError
from farr.models.pensions.annuities import Annuity, annuity_values
from farr.warehouse.products.sets import current_set
from farr.warehouse.sources.bases import read_base_table, read_improvement
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger


@pytest.fixture(scope="module")
def median(demo_home):
    """One population's forecast, as a single path of its median rates."""
    ledger = Ledger.read(Home.open(demo_home))
    code = ledger.under("set")[0].keys["population"]
    scenarios = load_scenarios(current_set(ledger, code, None))
    return replace(scenarios, mx=np.median(scenarios.mx, axis=0, keepdims=True))


def exported(folder, home, median, form, **options):
    paths = export_basis(folder, home=home, format=form, populations=[median.population], **options)
    return [[p for p in paths if name in p.name] for name in ("base_table", "scale", "birth")]


def on_median(median, sex, age):
    return annuity_values(median, Annuity(), sex=sex, age=age, discount=0.01)[0]


def annuity(qx):
    return 1 + np.cumprod((1 - np.asarray(qx)) / 1.01).sum()


@pytest.mark.parametrize(
    ("form", "base_year"), [("csv", None), ("xlsx", 2015), ("xtbml", None), ("parquet", 2030)]
)
def test_the_table_and_scale_give_the_value_on_the_median_rates(
    tmp_path, demo_home, median, form, base_year
):
    table, scale, _ = exported(tmp_path, demo_home, median, form, base_year=base_year)
    basis = MortalityBasis(read_base_table(table), read_improvement(scale))
    assert basis.table.first_year == (base_year or median.years[0])
    qx = basis.qx(median.years[0] + np.arange(121))
    for number, sex in enumerate(("female", "male")):
        for age in (0, 30, 65, 100):
            found = annuity(np.diagonal(qx[number, :, age:121]))
            assert found == pytest.approx(on_median(median, sex, age), rel=1e-4)


def test_another_reader_gets_the_same_value_from_xtbml_and_by_year_of_birth(
    tmp_path, demo_home, median
):
    table, scale, (by_birth,) = exported(tmp_path, demo_home, median, "xtbml")
    base, rates = (MortXML.from_path(paths[1]).Tables[0].Values["vals"] for paths in (table, scale))
    start = int(median.years[0])
    qx = [base[x] * (1 - rates[x].loc[start + 1 : start + x - 65]).prod() for x in range(65, 121)]
    assert annuity(qx) == pytest.approx(on_median(median, "male", 65), rel=1e-4)
    born = pl.read_csv(by_birth, infer_schema_length=None).filter(sex="male")[str(start - 65)]
    assert born.null_count() == 65
    assert born.drop_nulls().to_list() == pytest.approx(qx, rel=1e-5)
    with pytest.raises(InputError, match="year of birth"):
        read_base_table(by_birth)


def test_a_base_year_without_rates_writes_nothing(tmp_path, demo_home, median):
    with pytest.raises(InputError, match="not 1900"):
        exported(tmp_path, demo_home, median, "csv", base_year=1900)
    assert not list(tmp_path.iterdir())
