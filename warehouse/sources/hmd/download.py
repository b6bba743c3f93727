"""Download deaths and exposures from HMD. The folder appears whole or not at all."""

import re
import shutil
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ....models.errors import InputError
from ...store.files import move
from ..decoding import is_web_page
from .countries import CODE, NAMES
from .file_names import ITEMS
from .session import (
    LOGIN_REFUSED,
    Credentials,
    DownloadError,
    Session,
    TransientError,
    logged_in,
)
from .titles import find_title

HMD_URL = "https://www.mortality.org"
_MARKER = ".farr-download"
_LAST_ROW = re.compile(r"110\+(\s+(\.|[0-9]+\.[0-9]{2,})){3}\s*\Z")


def _fetch_table(session: Session, code: str, measure: str) -> bytes:
    content = session.fetch(f"/File/GetDocument/hmd.v6/{code}/STATS/{ITEMS[measure]}.txt")
    text = content.decode("utf-8-sig", errors="replace")
    if is_web_page(text):
        raise DownloadError(f"A web page came in place of {code}'s {measure}. {LOGIN_REFUSED}")
    if not (title := find_title(text)) or title.measure != measure:
        raise TransientError(f"the answer is not a table of {measure}")
    # Without a declared length, a cut connection looks like the end of the file.
    if not _LAST_ROW.search(text[-200:]):
        raise TransientError("the file was cut off")
    return content


def _check_target(folder: Path) -> None:
    is_free = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
    if not is_free and not (folder / _MARKER).is_file():
        raise InputError(
            f"{folder}: holds files that Farr did not download, and was left as it is. Give a "
            "new or empty folder."
        )


def _move_into_place(draft: Path, folder: Path) -> None:
    """Whatever the earlier download holds that this one does not is carried over."""
    if folder.exists():

        def replaced(parent: str, names: list[str]) -> list[str]:
            ours = draft / Path(parent).relative_to(folder)
            return [name for name in names if (ours / name).is_file()]

        shutil.copytree(folder, draft, symlinks=True, ignore=replaced, dirs_exist_ok=True)
        move(folder, draft.with_name("replaced"))
    move(draft, folder)


def download_release(
    folder: str | Path,
    codes: Iterable[str] | None = None,
    *,
    username: str,
    password: str,
    base_url: str = HMD_URL,
    timeout: float = 60.0,
    retries: int = 3,
    pause: float = 2.0,
) -> Path:
    """Write `<code>/STATS/` for each code, by default all of HMD's, over an earlier download.

    `timeout` is the longest silence and `pause` the wait before the first retry, in seconds.
    """
    folder = Path(folder).resolve()
    wanted = sorted({code.upper() for code in codes or NAMES})
    if bad := [code for code in wanted if not CODE.fullmatch(code)]:
        raise InputError(f"{bad[0]!r} is not a population code, such as DNK or GBR_NP.")
    _check_target(folder)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        # The draft is hidden, so that neither a scan nor the drop-folder sensor sees it.
        with (
            logged_in(
                base_url, Credentials(username, password), timeout, retries, pause
            ) as session,
            TemporaryDirectory(prefix=f".{folder.name}-partial-", dir=folder.parent) as scratch,
        ):
            draft = Path(scratch) / "release"
            for code in wanted:
                (stats := draft / code / "STATS").mkdir(parents=True)
                for measure, item in ITEMS.items():
                    fetch = partial(_fetch_table, session, code, measure)
                    content = session.persist(f"The download of {code}/STATS/{item}.txt", fetch)
                    (stats / f"{item}.txt").write_bytes(content)
            (draft / _MARKER).touch()
            _move_into_place(draft, folder)
    except OSError as error:
        raise InputError(f"{folder}: the download cannot be saved ({error.strerror}).") from None
    return folder
