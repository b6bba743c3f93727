"""Models, suites and assets from another package; variants; and results that follow their code."""

import json
import sys

import dagster as dg

from farr.orchestration.definitions import farr_definitions
from farr.orchestration.runtime.instance import open_instance
from farr.warehouse.store import code_versions
from farr.warehouse.store.home import Home

IDS = "SELECT model, fit_id, set_id FROM scenario_sets WHERE population = 'SYNTH_NORTH'"
NORTH = 'populations = ["SYNTH_NORTH"]\nexplain_changes = false\n'


def ids(office):
    return {model: rest for model, *rest in office.sql(IDS)}


def test_a_package_adds_a_model_a_suite_and_assets_to_the_next_run(published, example_package):
    before = ids(published)
    published.configure(NORTH + 'summary_models = ["common_pace"]')
    published.farr("run")
    first = ids(published)
    assert first["lee_carter"] == before["lee_carter"]
    assert "common_pace" in (published.home / "bulletin-SYNTH_NORTH.csv").read_text()
    assert "bulletin-SYNTH_SOUTH.csv" in (published.home / "bulletin.txt").read_text()
    found = published.sql("SELECT severity, message FROM quality_findings WHERE rule LIKE 'own:%'")
    assert found == [("warning", "Suite office_rules: The data are recent. Found 2015.")] * 2
    assert "nothing was recomputed" in published.farr("run").err

    model = example_package / "common_pace.py"
    model.write_text(model.read_text().replace("FIRST_AGE = 40", "FIRST_AGE = 100 - 40"))
    del sys.modules["farr_example.common_pace"]
    code_versions.read_code_again()
    assert "code of common_pace has changed" in published.farr("status", "--check", status=1).out
    bulletin = (published.home / "bulletin-SYNTH_NORTH.csv").read_text()
    published.farr("run")
    assert ids(published)["common_pace"][0] != first["common_pace"][0]
    assert ids(published)["lee_carter"] == before["lee_carter"]
    assert (published.home / "bulletin-SYNTH_NORTH.csv").read_text() != bulletin


def test_each_result_follows_its_own_code_and_no_other(published, edit):
    published.configure(NORTH)
    published.farr("run")
    fit, scenario_set = ids(published)["lee_carter"]
    edit("farr.warehouse.exports.report.chart")
    edit("farr.models.smoothing.pspline")
    steps = [line for line in published.farr("run").err.splitlines() if "to do" in line]
    assert steps == ["Writing the report: 1 to do"]
    edit("farr.models.pensions.tables")
    published.farr("run")
    assert (
        ids(published)["lee_carter"][0] == fit and ids(published)["lee_carter"][1] != scenario_set
    )
    edit("farr.models.factor.decomposition")
    published.farr("run")
    assert ids(published)["lee_carter"][0] != fit


def test_an_own_suite_holds_data_back_until_it_is_mended(published):
    def suite(column, most):
        kwargs = {"column": column, "max_value": most}
        expectation = {"type": "expect_column_values_to_be_between", "kwargs": kwargs}
        (published.folder / "limits.json").write_text(json.dumps({"expectations": [expectation]}))

    before = ids(published)
    published.configure('suites = ["limits.json"]')
    suite("year", 2014)
    errors = published.farr("run", status=1).err
    assert "SYNTH_NORTH is held back: Suite limits" in errors and "222 cells fail" in errors
    suite("yaer", 2015)
    assert "The columns are sex, year" in published.farr("run", status=1).err
    suite("year", 2015)
    published.farr("run")
    assert ids(published) == before
    assert not published.sql("FROM quality_findings WHERE rule LIKE 'own:%'")


def test_variants_of_one_model_stand_side_by_side(published):
    variants = (
        'summary_models = ["same", "from_fit"]\nmodel.same.variant_of = "lee_carter"\n'
        'model.from_fit = {variant_of = "lee_carter", jump_off = "fitted"}'
    )
    published.configure(NORTH + variants)
    published.farr("run")
    e0 = dict(
        published.sql(
            "SELECT model, sum(mean) FROM forecast_ex WHERE population = 'SYNTH_NORTH' "
            "AND (sex, basis, year, age) = ('male', 'period', 2016, 0) GROUP BY 1"
        )
    )
    assert e0["same"] == e0["lee_carter"] != e0["from_fit"]
    published.farr("annuity", "--population", "SYNTH_NORTH", "--model", "from_fit", "--sex", "male")
    published.configure('model.apc.variant_of = "lee_carter"')
    assert "give the variant another" in published.farr("run", status=1).err


def test_a_job_launched_with_a_population_reads_the_settings_and_spares_sound_models(published):
    job = farr_definitions().resolve_job_def("forecast_population")
    published.configure('summary_models = ["apc", "indicator_m"]\nmodel.apc.no_such_setting = 1')
    with open_instance(Home.open(published.home)) as instance:
        result = job.execute_in_process(
            instance=instance, partition_key="SYNTH_NORTH", raise_on_error=False
        )
        made = instance.get_materialized_partitions(dg.AssetKey("forecast_ex"))
    assert not result.success and "indicator_m|SYNTH_NORTH" in made
    assert set(ids(published)) == {"lee_carter", "indicator_m"}


def test_a_package_adds_a_product_that_is_approved_repaired_and_pruned_like_any(
    published, example_package
):
    ages = "SELECT set_id, max(age) FROM {}.median_ages WHERE population = 'SYNTH_NORTH' GROUP BY 1"
    published.configure(NORTH)
    published.farr("run")
    [(first, median)] = published.sql(ages.format("main"))
    assert 75 < median < 100

    published.configure(NORTH + "sign_off = true\nseed = 1\nproducts.median_ages.share = 0.9")
    assert "median ages" in published.farr("status", "--check", status=1).out
    published.farr("run")
    [(kept, younger)], [(second, _)] = (
        published.sql(ages.format(s)) for s in ("main", "candidate")
    )
    assert kept == first != second and younger < median - 10
    published.farr("approve")
    published.farr("prune")
    [file] = published.home.glob("store/median_age/population=SYNTH_NORTH/**/ages.parquet")
    content = file.read_bytes()
    file.unlink()
    published.farr("repair")
    assert file.read_bytes() == content and published.sql(ages.format("history"))[0][0] == second
