"""Tell a webhook of failures."""

import logging
from collections.abc import Sequence
from typing import Any

import httpx

from ...warehouse.store.home import Home

# Teams refuses a message of over 28 KB.
_MOST_LISTED, _LONGEST_LINE = 20, 600
_ATTEMPTS = 3
_SLACK_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")


def _adaptive_card(lines: Sequence[str]) -> dict[str, Any]:
    """What a Teams workflow posts. Unlike a text block, a text run is not read as Markdown."""
    runs = ({"type": "TextRun", "text": line[:_LONGEST_LINE]} for line in lines)
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [run]} for run in runs],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _post(url: str, body: dict[str, Any]) -> httpx.Response:
    # A transport with retries of its own would make httpx ignore HTTP_PROXY and HTTPS_PROXY.
    with httpx.Client(timeout=15) as client:
        for _ in range(_ATTEMPTS - 1):
            try:
                return client.post(url, json=body)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue
        return client.post(url, json=body)


def send_alert(url: str | None, home: Home, failures: Sequence[str]) -> str | None:
    """Post JSON with `text` for Slack and a card for Teams. Returns why it failed, if it did."""
    if not (url and failures):
        return None
    # The address is often the secret, and httpx logs it.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    lines = [f"Farr could not publish everything in {home.root}:", *failures[:_MOST_LISTED]]
    body = {"text": "\n".join(lines), "home": str(home.root), "failures": list(failures)}
    try:
        if httpx.URL(url).host not in _SLACK_HOSTS:  # Slack's `attachments` mean something else
            body |= _adaptive_card(lines)
        response = _post(url, body)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"The webhook could not be reached ({type(error).__name__})."
    except (ValueError, ImportError):  # the message could quote the proxy's password
        return "The webhook was not tried. HTTP_PROXY and its like must name an http(s):// proxy."
    return None if response.is_success else f"The webhook answered {response.status_code}."
