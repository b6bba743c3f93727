"""Whatever a file holds, reading it ends in a table, an error finding or an InputError."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from farr.models.errors import InputError
from farr.warehouse.sources.counts import read_hmd, scan_release
from farr.warehouse.sources.hmd.countries import CODE

PIECES = [
    *"\n\r\t ,;.\"'-+0é\0", "110+", "90+", "1e999", "nan", "9" * 30, "2200", "130", "Year", "Age",
    "PopName ", "sex", "male", "total", "deaths", "exposure", "<html>", "(period 1x1)", "\ufeff",
]  # fmt: skip
EDITS = st.lists(
    st.tuples(
        st.one_of(st.floats(0, 0.01), st.floats(0, 1)),
        st.sampled_from([0, 1, 3, 20, 70, 5000, 10**6]),
        st.lists(st.sampled_from(PIECES), max_size=3).map("".join),
    ),
    min_size=1,
    max_size=4,
)
WORDS = ["year", "age", "sex", "deaths", "exposure", "value", "population", "male", "f", "total"]
CELLS = st.sampled_from([*WORDS, "0", "1", "90+", "110", "120", "2000", "2001", "-1", "", "."])


def edited(content, edits):
    for share, length, new in edits:
        start = int(share * len(content))
        content = content[:start] + new.encode() + content[start + length :]
    return content


def read_all(path):
    """The populations, or None if the input was refused."""
    with contextlib.suppress(InputError):
        release = scan_release(path)
        assert all(CODE.fullmatch(code) for code in release.codes)
        assert len(release.digest) == 64
        populations = read_hmd(path)
        for data in populations.values():
            assert not (np.stack([data.deaths, data.exposure]) < 0).any()
        return populations
    return None


@pytest.mark.parametrize("name", ["DNK/STATS/Deaths_1x1.txt", "renamed.txt"])
@settings(max_examples=25)
@given(edits=EDITS)
def test_an_edited_hmd_file_gives_no_traceback(save, texts, name, edits):
    deaths, exposure = texts["DNK"]
    read_all(save({name: edited(deaths.encode(), edits), "DNK/Exposures_1x1.txt": exposure}))


@settings(max_examples=25)
@given(edits=EDITS)
def test_an_edited_zip_is_read_right_or_refused(save, by_country, north, edits):
    content = edited(save(by_country, zipped=True).read_bytes(), edits)
    populations = read_all(save({"hmd.zip": content}))
    if populations and "DNK" in populations:
        np.testing.assert_array_equal(populations["DNK"].deaths, north.deaths)


@settings(max_examples=20)
@given(share=st.floats(0, 0.9995))
def test_a_file_cut_anywhere_is_refused(save, texts, share):
    deaths, exposure = texts["DNK"]
    cut = deaths[: int(share * len(deaths))]
    assert read_all(save({"DNK/Deaths_1x1.txt": cut, "DNK/Exposures_1x1.txt": exposure})) is None


@settings(max_examples=60)
@given(
    header=st.permutations(WORDS[:5]) | st.lists(CELLS, max_size=6),
    rows=st.lists(st.lists(CELLS, min_size=4, max_size=6), max_size=6),
    sound=st.lists(
        st.fixed_dictionaries(
            {"year": st.just("2000"), "age": st.sampled_from(["0", "90+", "100", "111", "120+"])}
            | {"sex": st.sampled_from(["f", "m", "total"]), "deaths": CELLS, "exposure": CELLS}
        ),
        max_size=5,
    ),
)
@pytest.mark.slow
def test_a_table_of_any_few_cells_is_refused(save, header, rows, sound):
    rows = [header, *([row.get(cell, "1") for cell in header] for row in sound), *rows]
    assert read_all(save({"deaths.csv": "\n".join(map(",".join, rows))})) is None
