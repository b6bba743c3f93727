import doctest
import pickle
import pkgutil
import subprocess
import sys
from dataclasses import replace
from importlib import import_module

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest

import farr
import farr.api
from farr.models.coverage import Coverage

API_MODULES = [f"farr.api.{found.name}" for found in pkgutil.iter_modules(farr.api.__path__)]
plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def result(synthetic):
    return farr.forecast(synthetic, "SYNTH_NORTH", "lee_carter", horizon=30, paths=40)


def test_importing_farr_loads_no_library():
    script = "import sys, farr; print({'numpy', 'polars', 'dagster'} & sys.modules.keys())"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "set()\n", done.stderr


def test_every_public_name_resolves_and_is_documented():
    def has_own_words(thing):
        return thing.__doc__ and not thing.__doc__.startswith(f"{thing.__name__}(")

    assert [name for name in farr.__all__ if not has_own_words(getattr(farr, name))] == []
    assert farr.__version__[0].isdigit()


@pytest.mark.parametrize("module", API_MODULES)
def test_the_examples_in_docstrings_run(module, synthetic, demo_home, tmp_path, monkeypatch):
    (tmp_path / "farr-demo").symlink_to(demo_home)
    monkeypatch.chdir(tmp_path)
    names = {"farr": farr, "data": synthetic}
    assert doctest.testmod(import_module(module), globs=names).failed == 0


def test_the_summary_has_the_figures_of_the_full_table(result):
    summary, table = result.summary(), result.ex()
    assert summary["year"].unique().sort().to_list() == [2024, 2033, 2048, 2053]
    for row in summary.iter_rows(named=True):
        basis, age = row["measure"].split(" e")
        full = table.filter(sex=row["sex"], year=row["year"], basis=basis, age=int(age))
        assert (row["p10"], row["p50"]) == pytest.approx(full.select("p10", "p50").row(0))
    assert f"{row['p50']:.1f} ({row['p10']:.1f}-" in repr(result).splitlines()[-1]
    assert max(len(repr(part)) for part in (result.scenarios, result.forecaster)) < 100


@pytest.mark.parametrize("kind", ["ex", "mx", "improvement"])
def test_a_plot_is_a_figure_that_pyplot_shows(result, kind):
    figure = result.plot(kind)
    figure.canvas.draw()
    assert figure is plt.gcf() and figure.axes[0].has_data()


def test_one_sex_from_age_fifty_has_a_summary_and_plots(result):
    mx = Coverage((None, 50)).blank(result.scenarios.mx.copy())
    result = replace(result, scenarios=replace(result.scenarios, mx=mx))
    assert set(result.summary()["measure"]) == {"period e50", "period e65", "cohort e65"}
    assert result.ex().select("sex", pl.col("age").min()).unique().rows() == [("male", 50)]
    assert np.isfinite(result.plot().axes[0].lines[0].get_ydata()).all()


def test_backtest_scores_are_a_frame_that_keeps_its_details(synthetic):
    with pytest.warns(farr.FarrWarning, match="origin 2023 is skipped"):
        scores = farr.backtest(
            synthetic, "SYNTH_NORTH", "lee_miller", origins=[2015, 2023], paths=20
        )
    assert type(scores.filter(measure="e0")) is type(scores.head(1)) is pl.DataFrame
    assert pl.concat([scores, scores]).height == 2 * scores.height
    assert repr(pickle.loads(pickle.dumps(scores))) == repr(scores)
    assert "1 origins" in repr(scores) and scores.plot().axes[0].has_data()


def test_iceland_from_2000_warns_and_fails_its_diagnostic(hmd):
    with pytest.warns(farr.FarrWarning) as caught:
        result = farr.forecast(hmd, "ISL", "lee_carter", first_year=2000, paths=100)
    assert caught[0].filename == __file__ and "male e0" in str(caught[0].message)
    assert "further from the data than constant rates" in result.warnings[-1]
    explained = result.diagnostics().filter(diagnostic="variance_explained")
    assert explained["passed"].to_list() == (explained["value"] > 0).to_list()
    assert not explained["passed"].all()


def test_rising_mortality_warns(synthetic):
    rising = farr.Assumptions(long_term_rate=-0.03)
    with pytest.warns(farr.FarrWarning, match="e0 runs from"):
        farr.forecast(synthetic, "SYNTH_NORTH", "lee_carter", paths=20, assumptions=rising)


@pytest.mark.filterwarnings("ignore:.*overtakes")
def test_a_whole_official_table_is_cut_to_the_projection_named(synthetic):
    figures = pl.DataFrame({"population": ["SYNTH_NORTH", "OTHER"], "value": [90.0, 70.0]})
    figures = figures.join(pl.DataFrame({"sex": ["female", "male"]}), how="cross").with_columns(
        measure=pl.lit("ex"), basis=pl.lit("period"), year=2050, age=0
    )
    centre = farr.OfficialProjection(source="Office", edition="2024", variant="principal")
    arguments = {"assumptions": farr.Assumptions(centre_on=centre), "official": figures}
    result = farr.forecast(
        synthetic, "SYNTH_NORTH", "lee_carter", paths=20, horizon=30, **arguments
    )
    assert result.summary([2050]).filter(measure="period e0")["p50"].to_list() == pytest.approx(
        [90, 90], abs=0.1
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"paths": 0}, "paths is 0"),
        ({"horizon": 2.5}, "horizon is 2.5"),
        ({"assumptions": {}}, "farr.Assumptions"),
        ({"data": "hmd.zip"}, "farr.read_hmd"),
    ],
)
def test_a_bad_argument_is_named(synthetic, arguments, message):
    with pytest.raises(farr.InputError, match=message):
        farr.forecast(**{"data": synthetic, "population": "SYNTH_NORTH", **arguments})
