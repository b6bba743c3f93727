"""Valuations of the schemes that the settings name."""

from collections.abc import Iterator

import dagster as dg
import polars as pl

from ...models.errors import FarrError, InputError
from ...warehouse.store.digests import content_id
from ..schemes.scheme_totals import (
    REPORT_FILE,
    NamedScheme,
    publish_scheme,
    published_schemes,
    scheme_version,
)
from .context import Farr
from .metadata import advice, nothing, page, table, view_metadata

_ASSET, _CHECK = "scheme_valuations", "valuation_warnings"
_SHOWN = ("valuation_date", "members", "pensions", "mean", "p10", "p90", "duration")


@dg.asset(
    group_name="pensions",
    kinds={"numpy", "duckdb"},
    deps=["annuities"],
    code_version=scheme_version(),
    metadata=view_metadata(_ASSET),
    check_specs=[
        dg.AssetCheckSpec(
            _CHECK, asset=_ASSET, description="What to know of the members and of the forecast"
        )
    ],
)
def scheme_valuations(farr: Farr) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Each scheme's liability, risk and report, on its own basis. Only totals are stored."""
    plan, warnings, failures = farr.read_plan(), [], []
    for name in [farr.only] if farr.only in plan.schemes else plan.schemes:
        try:
            stored = publish_scheme(NamedScheme(farr.open(), plan, str(name)))
            warnings += [f"Scheme {name}: {warning}" for warning in stored.facts["warnings"]]
        except FarrError as error:  # the other schemes go on
            failures.append(f"Scheme {name}: {error}")
    with farr.plain_failures():
        if failures:
            raise InputError("\n".join(failures))
    if schemes := published_schemes(farr.ledger()):
        totals = (
            s.read("totals").select(pl.lit(n).alias("scheme"), *_SHOWN) for n, s in schemes.items()
        )
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(content_id([stored.id for stored in schemes.values()])),
            metadata={
                "totals": table(pl.concat(totals)),
                **{f"report of {name}": page(s, REPORT_FILE) for name, s in schemes.items()},
            },
        )
    else:
        yield nothing(_ASSET, "No scheme is named. Add a [schemes.NAME] section to farr.toml.")
    yield advice(_ASSET, _CHECK, warnings)
