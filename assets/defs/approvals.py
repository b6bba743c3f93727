"""Tell the UI of an approval, which changes what is published without making anything."""

from collections.abc import Iterable

import dagster as dg

from ...warehouse.products.approvals import sign_off_note
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.ledger import Ledger
from ..products.pension_tables import PRODUCT, SIGN_OFF
from .partitions import asset_key, forecast_key


def record_approvals(
    instance: dg.DagsterInstance, approvals: Iterable[Artefact], prefix: str | None = None
) -> None:
    """Repeat each table's last materialisation, with the same versions and the approver's name."""
    ledger = None
    for approval in approvals:
        ledger = ledger or Ledger.read(approval.home)
        owner = approval.keys["population"], approval.keys["model"]
        note = {SIGN_OFF: dg.MetadataValue.text(sign_off_note(ledger, *owner) or "")}
        for name in PRODUCT.asset_keys:
            key, partition = asset_key(name, prefix), forecast_key(*owner)
            own = dg.AssetRecordsFilter(key, asset_partitions=[partition])
            for record in instance.fetch_materializations(own, limit=1).records:
                if made := record.asset_materialization:
                    instance.report_runless_asset_event(
                        made.with_metadata({**made.metadata, **note})
                    )
