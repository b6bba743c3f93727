import logging
import traceback

import pytest

from farr.models.errors import InputError
from farr.warehouse.sources.counts import drop_signature, scan_release
from farr.warehouse.sources.hmd.download import download_release
from farr.warehouse.sources.hmd.session import credentials_from_environment

CODES = ["SYNTH_NORTH", "SYNTH_ISLE"]


@pytest.fixture
def download(hmd_site, tmp_path):
    def download(codes=CODES, **changes):
        given = {"username": hmd_site.username, "password": hmd_site.password, "retries": 2}
        given |= {"base_url": hmd_site.url, "pause": 0} | changes
        return download_release(tmp_path / "drop" / "hmd", codes, **given)

    return download


def test_a_download_is_the_release_that_the_site_holds(download, hmd_site):
    assert scan_release(download()).digest == scan_release(hmd_site.folder).digest


@pytest.mark.parametrize("fault", ["500", "cut", "cut_unannounced"])
def test_a_passing_fault_is_retried(download, hmd_site, fault):
    hmd_site.faults += ["ok", fault, fault]
    assert scan_release(download()).digest == scan_release(hmd_site.folder).digest
    assert not hmd_site.faults


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("500", "answered 500"),
        ("cut", "connection was cut"),
        ("cut_unannounced", "cut off"),
        ("logout", "refused the login"),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_nothing(download, hmd_site, tmp_path, fault, cause):
    hmd_site.faults += ["ok", "ok", *[fault] * 3]
    with pytest.raises(InputError, match=cause):
        download()
    assert not list((tmp_path / "drop").iterdir())


def test_a_silent_server_times_out(download, hmd_site):
    hmd_site.faults.append("silence")
    with pytest.raises(InputError, match="no answer within"):
        download(timeout=0.3, retries=0)


def test_a_failed_download_leaves_the_last_one_whole(download, hmd_site):
    folder = download()
    before = drop_signature(folder.parent)
    hmd_site.faults += ["ok", *["cut"] * 3]
    with pytest.raises(InputError):
        download()
    assert drop_signature(folder.parent) == before


def test_a_new_download_replaces_its_tables_and_keeps_the_rest(download, hmd_site):
    (download() / "notes.md").write_text("kept")
    served = hmd_site.folder / "SYNTH_ISLE/STATS/Deaths_1x1.txt"
    served.write_bytes(served.read_bytes() + b"\n")
    folder = download(["SYNTH_ISLE"])
    assert scan_release(folder).digest == scan_release(hmd_site.folder).digest
    assert (folder / "notes.md").read_text() == "kept"


def test_a_folder_of_other_files_is_not_overwritten(download, tmp_path):
    (tmp_path / "drop/hmd").mkdir(parents=True)
    (tmp_path / "drop/hmd/mine.txt").write_text("mine")
    with pytest.raises(InputError, match="did not download"):
        download()


def test_a_wrong_password_is_tried_once_and_shown_nowhere(download, hmd_site, caplog):
    caplog.set_level(logging.DEBUG)
    wrong = "not-the-" + "password"
    with pytest.raises(InputError, match="refused the login") as caught:
        download(password=wrong)
    assert hmd_site.requests == ["GET /Account/Login", "POST /Account/Login"]
    assert caplog.text
    assert wrong not in caplog.text + "".join(traceback.format_exception(caught.value))


def test_the_right_password_reaches_no_log_or_file(download, caplog):
    caplog.set_level(logging.DEBUG)
    saved = [path.read_text() for path in download().rglob("*") if path.is_file()]
    assert "s3cret" not in caplog.text + "".join(saved)


@pytest.mark.parametrize(("code", "cause"), [("XXX", "has no"), ("../x", "not a population code")])
def test_a_wrong_code_is_named(download, code, cause):
    with pytest.raises(InputError, match=cause):
        download([code])


def test_an_address_that_holds_a_password_is_refused_unquoted(download, hmd_site):
    with pytest.raises(InputError, match="https://") as caught:
        download(base_url=hmd_site.url.replace("//", "//me:hidden@"))
    assert "hidden" not in str(caught.value)
    assert not hmd_site.requests


def test_credentials_come_from_the_environment_and_do_not_print(monkeypatch):
    monkeypatch.setenv("HMD_USERNAME", "me@example.org")
    monkeypatch.delenv("HMD_PASSWORD", raising=False)
    with pytest.raises(InputError, match="Set HMD_PASSWORD"):
        credentials_from_environment()
    monkeypatch.setenv("HMD_PASSWORD", "hidden")
    assert credentials_from_environment().password == "hidden"
    assert "hidden" not in repr(credentials_from_environment())


def test_a_drop_folders_signature_changes_until_the_copy_ends(tmp_path):
    assert drop_signature(tmp_path) is None
    assert drop_signature(tmp_path / "absent") is None
    (tmp_path / "hmd.zip").write_bytes(b"half")
    half = drop_signature(tmp_path)
    (tmp_path / "hmd.zip").write_bytes(b"half and the rest")
    assert half != drop_signature(tmp_path) == drop_signature(tmp_path)
    (tmp_path / "next.zip.crdownload").touch()
    assert drop_signature(tmp_path) is None
