import zipfile

import pytest

from farr.warehouse.sources.counts import scan_release
from farr.warehouse.sources.hmd import write_hmd_folder


@pytest.fixture(scope="session")
def north(synthetic):
    return synthetic["SYNTH_NORTH"].window(2020)


@pytest.fixture(scope="session")
def texts(synthetic, north, tmp_path_factory):
    """Deaths and exposures as HMD's text: generated counts under the titles of DNK and SWE."""
    folder = tmp_path_factory.mktemp("texts")
    write_hmd_folder({"DNK": north, "SWE": synthetic["SYNTH_EAST"].window(2020)}, folder)
    return {
        code: tuple(path.read_text() for path in sorted((folder / code / "STATS").iterdir()))
        for code in ("DNK", "SWE")
    }


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write files, by relative name, to a new folder or zip."""

    def save(files, zipped=False):
        folder = tmp_path_factory.mktemp("release")
        if zipped:
            with zipfile.ZipFile(folder / "hmd.zip", "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in files.items():
                    archive.writestr(name, content)
            return folder / "hmd.zip"
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder

    return save


@pytest.fixture(scope="session")
def by_country(texts):
    return {
        f"{code}/STATS/{item}_1x1.txt": text
        for code, pair in texts.items()
        for item, text in zip(("Deaths", "Exposures"), pair, strict=True)
    }


@pytest.fixture(scope="session")
def clean(save, by_country):
    release = scan_release(save(by_country))
    return {code: release.read(code).table for code in release.codes}
