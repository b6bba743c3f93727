"""A forecast that waits for approval."""

from datetime import UTC, datetime, timedelta

from farr.orchestration.definitions import farr_definitions
from farr.orchestration.runtime.instance import open_instance
from farr.warehouse.store.home import Home

NUMBERS = "FROM {}.annuities ORDER BY ALL"
PUBLISHED, CANDIDATE = NUMBERS.format("main"), NUMBERS.format("candidate")


def test_a_candidate_is_compared_in_sql_and_published_only_when_approved(published):
    before = published.sql(PUBLISHED)
    published.configure("sign_off = true\nseed = 3")
    assert "wait for `farr approve`: 2" in published.farr("run").err
    proposed = published.sql(CANDIDATE)
    assert published.sql(PUBLISHED) == before != proposed and len(proposed) == len(before)
    assert published.sql("FROM candidate.forecast_changes") and not published.sql(
        "FROM forecast_changes"
    )
    assert published.sql("SELECT count(*) FROM history.scenario_sets") == [(2,)]
    assert "candidate" in published.farr("status", "--check", status=1).out
    assert "nothing was recomputed" in published.farr("run").err
    published.farr("prune")

    (north, old), (south, _) = published.sql(
        "SELECT set_id, published_set_id FROM candidates ORDER BY population"
    )
    assert (
        "nothing was approved"
        in published.farr("approve", "--sets", f"{north},{old}", status=1).err
    )
    published.farr("approve", "--by", "A. Actuary", "--sets", north, "--note", "Board's meeting")
    assert published.sql("SELECT set_id FROM candidates") == [(south,)]
    with open_instance(Home.open(published.home)) as instance:
        config = {"ops": {"approve_candidates": {"config": {"approved_by": "B. Trustee"}}}}
        farr_definitions().resolve_job_def("approve_forecasts").execute_in_process(config, instance)

    assert published.sql(PUBLISHED) == proposed and published.sql("FROM forecast_changes")
    first, second = published.sql(
        "SELECT approved_at, approved_by, set_id, replaced_set_id, note FROM approvals ORDER BY 1"
    )
    assert first[1:] == ("A. Actuary", north, old, "Board's meeting") and second[1] == "B. Trustee"
    assert abs(datetime.now(UTC) - second[0].replace(tzinfo=UTC)) < timedelta(hours=1)
    published.farr("status", "--check")


def test_a_candidate_is_withdrawn_when_the_settings_go_back(published):
    before = published.sql(PUBLISHED)
    settings = 'populations = ["SYNTH_NORTH"]\nexplain_changes = false\nsign_off = true\n'
    published.configure(settings + "seed = 3")
    published.farr("run")
    published.configure(settings)
    published.farr("run")
    assert not published.sql("FROM candidates") and published.sql(PUBLISHED) == before
