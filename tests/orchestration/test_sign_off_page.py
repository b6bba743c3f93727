"""The reviewer's form, without a browser."""

import re
from functools import partial

import dagster as dg

from farr.orchestration.approval import approve_in_run
from farr.orchestration.runtime.instance import open_instance
from farr.orchestration.service.sign_off import SignOff
from farr.warehouse.store.home import Home

WAITING = "SELECT set_id FROM candidates ORDER BY population"


def form(response, **fields):
    token = re.search(r'name="token" value="(\w+)"', response.body.decode())[1]
    return {"token": [token], "approved_by": ["A. Actuary"], "population": ["SYNTH_NORTH"]} | fields


def test_only_the_sets_that_were_shown_and_ticked_are_approved(published):
    home = Home.open(published.home)
    with open_instance(home) as instance:
        page = SignOff(home, partial(approve_in_run, home, instance))
        earlier = page.show()
        assert b"Nothing waits" in earlier.body
        published.configure("sign_off = true\nseed = 3")
        published.farr("run")
        (north,), (south,) = waiting = published.sql(WAITING)
        shown = page.show()
        assert shown.body.count(b"Simulation noise: seed from 0 to 3") == 2

        for fields, status, why in (
            ({"population": []}, 400, b"Tick a population"),
            ({"approved_by": [" "]}, 400, b"Say who approves"),
            ({"token": ["é"]}, 409, b"has changed"),
        ):
            refused = page.submit(form(shown, **fields))
            assert refused.status_code == status
            assert why in refused.body and b"Nothing was approved" in refused.body
        assert published.sql(WAITING) == waiting

        assert page.submit(form(shown, note=["Minute 7"])).status_code == 303
        assert published.sql("SELECT set_id, note FROM approvals") == [(north, "Minute 7")]
        assert page.submit(form(shown, population=["SYNTH_SOUTH"])).status_code == 409
        assert published.sql(WAITING) == [(south,)]
        (last,) = instance.fetch_materializations(dg.AssetKey("annuities"), limit=1).records
    assert last.partition_key == "lee_carter|SYNTH_NORTH"
    assert "Approved by A. Actuary on" in last.asset_materialization.metadata["sign-off"].value
    board = (published.home / "reports" / "latest.html").read_text(encoding="utf-8")
    assert "Approved by A. Actuary on" in board and "The rest were published without" in board
