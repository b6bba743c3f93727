"""Download a release from HMD and ingest it."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...models.errors import InputError
from ...warehouse.store.files import move
from ...warehouse.store.home import Home
from ..settings import Download

if TYPE_CHECKING:
    from ..pipeline import Pipeline

_FOLDER = "HMD download"


def _fetch(folder: Path, wanted: Download) -> None:
    from ...warehouse.sources.hmd.download import download_release
    from ...warehouse.sources.hmd.session import credentials_from_environment

    if not wanted.populations:
        raise InputError("Name the populations to download, such as --populations DNK,SWE.")
    login = credentials_from_environment()
    download_release(
        folder,
        wanted.populations,
        username=login.username,
        password=login.password,
        base_url=wanted.url,
    )


def download(home: Home, wanted: Download) -> None:
    """Leave a whole download in the home, in place of the last, for a later run to ingest."""
    with home.scratch() as scratch:
        _fetch(scratch / _FOLDER, wanted)
        if last := downloaded(home):
            move(last, scratch / "last")
        move(scratch / _FOLDER, home.root / _FOLDER)


def downloaded(home: Home) -> Path | None:
    return folder if (folder := home.root / _FOLDER).exists() else None


def ingest_download(pipeline: "Pipeline") -> None:
    """The files are kept with the release, so the download itself is scratch."""
    with pipeline.home.scratch() as scratch:
        _fetch(scratch / _FOLDER, pipeline.settings.download)
        pipeline.ingest(scratch / _FOLDER, again=False)
