"""The code location that `farr ui` loads. FARR_HOME and FARR_CONFIG say which home it serves."""

import warnings
from pathlib import Path

import dagster as dg

from ..assets.defs.products import farr_assets
from ..assets.publishing.registry import jobs
from ..warehouse.store.home import Home
from .approval import approve_forecasts
from .jobs import asset_job
from .location import locate
from .population_jobs import POPULATION_JOBS
from .service import automation
from .service.downstream import installed_definitions
from .service.live import HOME_KEY, PREFIX_KEY, SETTINGS_KEY, LiveFarr
from .settings import load_settings


def farr_definitions(
    home: str | Path | None = None,
    config: str | Path | None = None,
    *,
    key_prefix: str | None = None,
) -> dg.Definitions:
    """Farr's assets, jobs, schedule and sensors for a home, found as the commands find it.

    They can be merged with others. `key_prefix` keeps their keys apart from those of yours.
    """
    location = locate(Path(home) if home else None, Path(config) if config else None)
    settings = load_settings(location, check_models=False)
    farr = LiveFarr(
        home=str(Home.open(location.home, create=True).root),
        settings_file=location.config and str(location.config),
        key_prefix=key_prefix,
    )
    own = dg.Definitions(
        assets=farr_assets(key_prefix),
        jobs=[
            automation.refresh,
            approve_forecasts,
            *(
                asset_job(job, dg.in_process_executor, key_prefix)
                for job in (*jobs(), *POPULATION_JOBS)
            ),
        ],
        schedules=[automation.refresh_schedule(settings.schedule)],
        sensors=[
            automation.drop_folder,
            automation.refresh_sensor(key_prefix),
            automation.refresh_downstream,
            automation.watch_settings,
            automation.failure_webhook,
        ],
        resources={"farr": farr},
        metadata={
            HOME_KEY: farr.home,
            SETTINGS_KEY: farr.settings_file or "",
            PREFIX_KEY: key_prefix or "",
        },
    )
    return dg.Definitions.merge(own, installed_definitions())


@dg.definitions
def definitions() -> dg.Definitions:
    # Dagster warns of its own use of this when it loads any sensor.
    warnings.filterwarnings("ignore", "Parameter `owners`", dg.BetaWarning)
    # A forecast's steps share its paths in memory.
    return dg.Definitions.merge(farr_definitions(), dg.Definitions(executor=dg.in_process_executor))
