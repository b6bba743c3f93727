"""A job outside any code location, as the command line and Dask's workers run it."""

from functools import cache

import dagster as dg

from ..assets.defs.context import Farr
from ..assets.defs.products import farr_assets
from .jobs import DOWNSTREAM, asset_job
from .service.downstream import installed_job


@cache
def standalone_job(job: str, *, on_dask: bool = False) -> dg.JobDefinition:
    """It is configured at launch."""
    executor = dg.in_process_executor
    if on_dask:
        from .runtime.cluster import dask_executor as executor
    farrs = dg.Definitions(assets=farr_assets(), resources={"farr": Farr.configure_at_launch()})
    if job.startswith(DOWNSTREAM):
        return installed_job(job, farrs, executor)
    own = dg.Definitions(jobs=[asset_job(job, executor)])
    return dg.Definitions.merge(farrs, own).resolve_job_def(job)
