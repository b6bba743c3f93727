"""Approve candidate forecasts from the UI."""

import dagster as dg
from pydantic import Field

from ..assets.defs.approvals import record_approvals
from ..assets.defs.context import Farr
from ..assets.publishing.steps import publication_steps, run_product
from ..models.errors import FarrError
from ..warehouse.products.approvals import approve
from ..warehouse.store.home import Home
from .service.refreshes import OPEN, STATE_TAG


class Approval(dg.Config):
    approved_by: str = Field(description="Your name, for the record")
    populations: list[str] = Field(default=[], description="By default all that wait")
    models: list[str] = Field(default=[], description="By default all that wait")
    set_ids: list[str] = Field(
        default=[], description="The sets that you reviewed, and no later ones"
    )
    note: str = ""


@dg.op
def approve_candidates(context: dg.OpExecutionContext, config: Approval, farr: Farr) -> None:
    with farr.plain_failures():
        records = approve(
            farr.open(),
            config.approved_by,
            populations=config.populations,
            models=config.models,
            set_ids=config.set_ids,
            note=config.note,
        )
    for record in records:
        context.log.info(f"Approved {record.keys['population']} {record.keys['model']}.")
    record_approvals(context.instance, records, farr.key_prefix)
    if context.run.remote_job_origin:  # the report, and all else that follows from the forecasts
        context.instance.add_run_tags(context.run_id, {STATE_TAG: OPEN})
    else:  # no daemon will
        with farr.plain_failures():
            for product in publication_steps()[0].products:
                list(run_product(product, farr.ledger(), farr.read_plan(), product.task({})))


@dg.job(executor_def=dg.in_process_executor)
def approve_forecasts() -> None:
    """Publish the forecasts that wait for sign-off, and record who approved them."""
    approve_candidates()


def approve_in_run(
    home: Home, instance: dg.DagsterInstance, set_ids: list[str], by: str, note: str
) -> None:
    """As a run that the UI lists. It opens a refresh for all that follows from the forecasts."""
    config = Approval(approved_by=by, set_ids=set_ids, note=note)
    result = approve_forecasts.execute_in_process(
        dg.RunConfig(ops={approve_candidates.name: config}),
        instance,
        resources={"farr": Farr(home=str(home.root))},
        raise_on_error=False,
    )
    if failure := result.failure_data_for_node(approve_candidates.name):
        said = failure.user_failure_data and failure.user_failure_data.description
        raise FarrError(said or f"The run {result.run_id} of approve_forecasts failed.")
    instance.add_run_tags(result.run_id, {STATE_TAG: OPEN})
