"""The reviewer's page, and the approval that its form sends."""

import hmac
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qs

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from ...assets.defs.metadata import REPORTS_ROUTE, SIGN_OFF_ROUTE
from ...models.errors import FarrError
from ...warehouse.catalogue.build import refresh_catalogue
from ...warehouse.catalogue.connection import connect
from ...warehouse.exports.review import Form, Review, read_review, review_page
from ...warehouse.products.approvals import candidate_sets
from ...warehouse.products.reports import latest_report
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import Ledger
from ...warehouse.store.proposals import companions

Approve = Callable[[list[str], str, str], object]
"""Takes the ids of the sets, the approver's name and a note."""

# No other site may frame the page, and "Back" must not bring up an old one.
_HEADERS = {"Content-Security-Policy": "frame-ancestors 'none'", "Cache-Control": "no-store"}
_REFUSED = "Nothing was approved."
_HALF_DONE = "The approval is recorded, but the report is not yet rewritten."
_STALE = (
    "What waits has changed since the page was opened, or the service has restarted. "
    "The page now shows the present state: review it, and approve again."
)


@dataclass(frozen=True)
class SignOff:
    home: Home
    approve: Approve
    _secret: bytes = field(default_factory=secrets.token_bytes, repr=False)
    _one_at_a_time: threading.Lock = field(default_factory=threading.Lock)

    def _review(self) -> Review:
        refresh_catalogue(self.home)  # a run under way may have replaced a candidate
        with connect(self.home) as connection:
            return read_review(connection)

    def _token(self, review: Review) -> str:
        """Another site cannot read it, and it holds only for what the page showed."""
        return hmac.new(self._secret, review.digest.encode(), "sha256").hexdigest()

    def _page(self, review: Review, form: Form | None = None, status: int = 200) -> Response:
        links = {"Pipeline": "/"}
        if (report := latest_report(self.home)).exists():
            links["Published report"] = f"{REPORTS_ROUTE}/{report.name}"
        form = replace(form or Form(""), token=self._token(review))
        return HTMLResponse(review_page(review, form, links), status, _HEADERS)

    def show(self) -> Response:
        return self._page(self._review())

    def _refusal(self, set_ids: list[str]) -> str | None:
        if not set_ids:  # which would approve all
            return "Tick a population."
        ledger = Ledger.read(self.home)
        sets = candidate_sets(ledger)
        tied = companions(ledger, (owner for owner in sets if sets[owner].id in set_ids))
        if more := sorted({owner[0] for owner in tied if sets[owner].id not in set_ids}):
            return f"A result rests on these forecasts and on {', '.join(more)}, so tick them all."
        return None

    def submit(self, fields: dict[str, list[str]]) -> Response:
        token, name, note = (fields.get(key, [""])[0] for key in ("token", "approved_by", "note"))
        with self._one_at_a_time:
            review, ticked = self._review(), set(fields.get("population", ()))
            form = Form("", name, note, {group.code for group in review.groups} - ticked)
            set_ids = [i for group in review.groups if group.code in ticked for i in group.set_ids]
            is_fresh = hmac.compare_digest(token.encode(), self._token(review).encode())
            if refusal := self._refusal(set_ids) if is_fresh else _STALE:
                form = replace(form, problem=f"{_REFUSED} {refusal}")
                return self._page(review, form, 400 if is_fresh else 409)
            try:
                self.approve(set_ids, name, note)
            except FarrError as error:
                now = self._review()
                outcome = _REFUSED if now.approvals == review.approvals else _HALF_DONE
                return self._page(now, replace(form, problem=f"{outcome} {error}"), 400)
        return RedirectResponse(SIGN_OFF_ROUTE, 303)

    async def respond(self, request: Request) -> Response:
        try:
            if request.method != "POST":
                return await run_in_threadpool(self.show)
            if request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
                refusal = f"{_REFUSED} The form was sent from another site."
                return Response(refusal, 403, media_type="text/plain")
            fields = parse_qs((await request.body()).decode(errors="replace"))
            return await run_in_threadpool(self.submit, fields)
        except FarrError as error:
            return Response(str(error), 500, media_type="text/plain")

    @property
    def route(self) -> Route:
        return Route(SIGN_OFF_ROUTE, self.respond, methods=["GET", "POST"])
