"""The code location that `farr ui` loads. FARR_HOME and FARR_CONFIG say which home it serves."""

from pathlib import Path

import dagster as dg

from ..warehouse.store.home import Home
from .approval import approve_forecasts
from .jobs import ASSETS, SELECTIONS, asset_job
from .location import locate
from .population_jobs import POPULATION_JOBS
from .service import automation
from .service.downstream import installed_definitions
from .service.live import HOME_KEY, SETTINGS_KEY, LiveFarr
from .settings import load_settings


def farr_definitions(
    home: str | Path | None = None, config: str | Path | None = None
) -> dg.Definitions:
    """Farr's assets, jobs, schedule and sensors for a home, found as the commands find it."""
    location = locate(Path(home) if home else None, Path(config) if config else None)
    settings = load_settings(location, check_models=False)
    farr = LiveFarr(
        home=str(Home.open(location.home, create=True).root),
        settings_file=location.config and str(location.config),
    )
    own = dg.Definitions(
        assets=ASSETS,
        jobs=[
            automation.refresh,
            approve_forecasts,
            *map(asset_job, (*SELECTIONS, *POPULATION_JOBS)),
        ],
        schedules=[automation.refresh_schedule(settings.schedule)],
        sensors=[
            automation.drop_folder,
            automation.continue_refresh,
            automation.refresh_downstream,
            automation.watch_settings,
            automation.failure_webhook,
        ],
        resources={"farr": farr},
        metadata={HOME_KEY: farr.home, SETTINGS_KEY: farr.settings_file or ""},
        executor=dg.in_process_executor,
    )
    return dg.Definitions.merge(own, installed_definitions())


@dg.definitions
def definitions() -> dg.Definitions:
    return farr_definitions()
