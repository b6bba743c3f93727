"""The one settings file: the plan, and how and when it is run."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, PrivateAttr, SecretStr, ValidationError

from ..assets.settings.plan import Code, Plan
from ..assets.settings.sign_off import under_sign_off
from ..assets.settings.values import Listed
from ..models.contract import Options
from ..models.errors import InputError
from ..models.forecasting.fitting import describe_problems
from .location import Location

WEBHOOK_VARIABLE = "FARR_WEBHOOK_URL"
POSTGRES_VARIABLE = "FARR_POSTGRES_URL"
_PATHS = ("hmd", "weekly", "official", "drop_folder")


def _cron(value: str) -> str:
    import dagster as dg

    try:
        dg.ScheduleDefinition(name="trial", job_name="trial", cron_schedule=value)
    except dg.DagsterInvalidDefinitionError:
        raise ValueError(f"{value!r} is not a cron schedule, such as '0 6 * * 1'") from None
    return value


def _time_zone(value: str) -> str:
    try:
        ZoneInfo(value)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{value!r} is not a time zone, such as 'Europe/London'") from None
    return value


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Schedule(Options):
    cron: Annotated[str, AfterValidator(_cron)] = "0 6 * * *"
    """When the scheduled run starts."""
    timezone: Annotated[str, AfterValidator(_time_zone)] = "UTC"
    """Time zone of `cron`."""
    settle_seconds: int = Field(default=60, ge=1)
    """How long the drop folder must stay unchanged before a copy counts as complete."""


class Download(Options):
    populations: Listed[Code] = ()
    """Populations that each scheduled run downloads from HMD."""
    url: str = "https://www.mortality.org"
    """Where HMD is."""


class Execution(Options):
    workers: int = Field(default_factory=lambda: min(_cores(), 4), ge=1, le=256)
    """Runs at a time on this machine: by default one a core, up to four. A cluster uses its own."""
    dask_scheduler: str | None = None
    """Address of a Dask scheduler. If set, the assets run on its workers."""
    postgres: bool = False
    """Keep Dagster's own records in the Postgres database that FARR_POSTGRES_URL names."""


class Settings(Plan):
    hmd: Path | None = None
    """A release to ingest: a folder, a zip or an office's own table."""
    weekly: Path | None = None
    """A file, folder or zip of weekly deaths."""
    official: Path | None = None
    """A file or folder of official projections."""
    drop_folder: Path | None = None
    """Folder watched for new releases. By default `drop` in the home."""
    webhook: SecretStr | None = None
    """Address that is told of failures. FARR_WEBHOOK_URL overrides it."""
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    """Columns mapped by hand in member and curve files that are not those of a named scheme."""
    code_locations: Listed[str] = ()
    """Modules with Dagster definitions of your own, which `farr ui` serves beside Farr's."""
    schedule: Schedule = Schedule()
    """When runs start by themselves."""
    download: Download = Download()
    """Downloads from HMD."""
    execution: Execution = Field(default_factory=Execution)
    """Where runs execute."""
    _file: Path | None = PrivateAttr(default=None)
    _in_file: Plan | None = PrivateAttr(default=None)

    @property
    def file(self) -> Path | None:
        return self._file

    @property
    def in_file(self) -> Plan | None:
        """What the settings file asks for, before any flag."""
        return self._in_file

    def plan_json(self) -> str:
        """The plan alone: it is stored with each run, and so must hold no secret."""
        return self.model_dump_json(include=set(Plan.model_fields), exclude_unset=True)

    def webhook_url(self) -> str | None:
        in_file = self.webhook.get_secret_value() if self.webhook else None
        return os.environ.get(WEBHOOK_VARIABLE) or in_file


def _merged(values: Mapping[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for name, flag in flags.items():
        if isinstance(flag, dict):
            section = merged.get(name, {})
            merged[name] = _merged(section, flag) if isinstance(section, dict) else section
        elif flag is not None:
            merged[name] = flag
    return merged


def _validated(values: Mapping[str, Any], source: str, check_models: bool) -> Settings:
    try:
        settings = Settings(**values)
        if check_models:
            settings.check_model_settings()
    except ValidationError as error:
        raise InputError(f"{source}: {describe_problems(error)}.") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return settings


def load_settings(location: Location, *, check_models: bool = True, **flags: Any) -> Settings:
    """The file's settings under the flags that were given. A file's paths are relative to it.

    Without `check_models`, a fault in one model's own settings fails that model's runs alone.
    """
    values, in_file = dict(location.values), None
    if location.config is not None:
        for name in _PATHS:
            if isinstance(values.get(name), str):
                values[name] = location.config.parent / Path(values[name]).expanduser()
        in_file, folder = (
            _validated(values, str(location.config), check_models),
            location.config.parent,
        )
        if in_file.suites:
            values["suites"] = [folder / path.expanduser() for path in in_file.suites]
        for section in values.keys() & {"bases", "schemes"}:
            named = getattr(in_file, section)
            values[section] = {name: own.relative_to(folder) for name, own in named.items()}
    flags = {
        name: flag.expanduser().resolve() if isinstance(flag, Path) else flag
        for name, flag in flags.items()
    }
    settings = _validated(_merged(values, flags), "Options", check_models)
    settings._file, settings._in_file = location.config, in_file
    return under_sign_off(settings, location.home)
