import os
import socket

import pytest

from farr.orchestration.service.alerts import send_alert
from farr.warehouse.store.home import Home


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    return Home(tmp_path)


def test_an_alert_goes_through_the_proxy_unless_no_proxy_names_its_host(home, webhook, monkeypatch):
    proxy, bodies = webhook
    monkeypatch.setenv("HTTP_PROXY", proxy.rpartition("/")[0])
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/hook"
        assert send_alert(url, home, ["DNK is held back."]) is None
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        assert "could not be reached" in send_alert(url, home, ["SWE is held back."])
    assert [body["failures"] for body in bodies] == [["DNK is held back."]]


def test_a_proxy_that_cannot_be_used_is_reported_without_its_password(home, webhook, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", "gopher://user:secret@127.0.0.1")
    problem = send_alert(webhook[0], home, ["DNK is held back."])
    assert "HTTP_PROXY" in problem and "secret" not in problem


def test_an_alert_holds_the_adaptive_card_that_a_teams_workflow_posts(home, webhook):
    send_alert(webhook[0], home, ["GBR_NP is *held back*."])
    [body] = webhook[1]
    [attachment] = body["attachments"]
    assert body["type"] == "message" and attachment["content"]["type"] == "AdaptiveCard"
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    shown = [block["inlines"][0]["text"] for block in attachment["content"]["body"]]
    assert shown == body["text"].splitlines() and shown[1] == "GBR_NP is *held back*."
