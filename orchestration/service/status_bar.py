"""A bar above every page of the UI, with what needs a person's attention.

Dagster's own first screens show the latest run and the latest partition, whatever became of others.
"""

from html import escape
from typing import NamedTuple

import dagster as dg
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from ...assets.defs.metadata import REPORTS_ROUTE, SIGN_OFF_ROUTE
from ...models.errors import FarrError
from ...warehouse.exports.report.wording import listed
from ...warehouse.products.approvals import candidate_sets
from ...warehouse.products.observations import held_back
from ...warehouse.products.reports import latest_report
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from .refreshes import DONE, FAILED, STATE_TAG

_ROUTE, _SECONDS, _HEIGHT, _MOST_NAMED = "/farr-status", 10, "36px", 3
_FRAME = f"""
<style>body #root {{ margin-top: {_HEIGHT}; height: calc(100vh - {_HEIGHT}); }}</style>
<iframe id="farr-status" title="State of Farr" src="{_ROUTE}"
 style="position: fixed; top: 0; left: 0; width: 100%; height: {_HEIGHT}; border: 0"></iframe>"""
_PAGE = f"""<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>State of Farr</title>
<meta http-equiv="refresh" content="{_SECONDS}"><base target="_top">
<style>
body {{ display: flex; gap: 1.5em; margin: 0; padding: 0 1.2em; background: #12344a; color: #fff;
  font: 14px/{_HEIGHT} sans-serif; white-space: nowrap; overflow: hidden; }}
.faulty {{ background: #b3261e; }}
p {{ flex: 1; margin: 0; overflow: hidden; text-overflow: ellipsis; }}
a {{ color: inherit; }}
p a {{ margin-right: 0.8em; font-weight: 600; }}
.waiting {{ padding: 0 0.8em; background: #ffd978; color: #1c2730; font-weight: 600; }}
</style>"""


class Link(NamedTuple):
    text: str
    address: str
    style: str = ""

    def __str__(self) -> str:
        return f'<a class="{self.style}" href="{escape(self.address)}">{escape(self.text)}</a>'


def faults(ledger: Ledger, instance: dg.DagsterInstance) -> list[Link]:
    found = []
    if codes := list(held_back(ledger)):
        own = f"/assets/observations?view=partitions&partition={codes[0]}"
        found.append(Link(f"Held back: {listed(codes, _MOST_NAMED)}.", own))
    slots = [name.split("/") for name in ledger.record.problems]
    if withheld := [" ".join(parts[1:3]) for parts in slots if parts[0] == "set"]:
        found.append(
            Link(f"Withheld: {listed(withheld, _MOST_NAMED)}.", "/assets/fits?view=partitions")
        )
    for run in instance.get_runs(dg.RunsFilter(tags={STATE_TAG: [DONE, FAILED]}), limit=1):
        if run.tags[STATE_TAG] == FAILED or run.is_failure:
            found.append(Link("The last refresh failed.", f"/runs/{run.run_id}"))
    return found


def _bar(home: Home, instance: dg.DagsterInstance) -> str:
    try:
        ledger = Ledger.read(home)
        found, waiting = faults(ledger, instance), len(candidate_sets(ledger))
    except FarrError as error:
        found, waiting = [Link(str(error), _ROUTE)], 0
    links = [Link("Sign-off", SIGN_OFF_ROUTE)]
    if waiting:
        text = "1 forecast waits" if waiting == 1 else f"{waiting} forecasts wait"
        links = [Link(f"Sign-off: {text}", SIGN_OFF_ROUTE, "waiting")]
    if (report := latest_report(home)).exists():
        links.append(Link("Report", f"{REPORTS_ROUTE}/{report.name}"))
    state = " ".join(map(str, found)) or "Nothing is held back or withheld."
    body = f"<b>Farr</b><p>{state}</p>{''.join(map(str, links))}"
    return f'{_PAGE}<body class="{"faulty" if found else ""}">{body}</body></html>'


def bar_route(home: Home, instance: dg.DagsterInstance) -> Route:
    def respond(_: Request) -> Response:
        return HTMLResponse(_bar(home, instance), headers={"Cache-Control": "no-store"})

    return Route(_ROUTE, respond)


def with_bar(index: Route) -> Route:
    """The route of Dagster's one HTML page, with the bar at the top of it."""

    def respond(request: Request) -> Response:
        page = index.endpoint(request)
        body = page.body.replace(b"<body>", b"<body>" + _FRAME.encode(), 1)
        headers = {name: value for name, value in page.headers.items() if name != "content-length"}
        return Response(body, page.status_code, headers)

    return Route(index.path, respond)
