import io

import pytest
import xlsxwriter

from farr.models.errors import InputError
from farr.models.pensions.one_year import OneYear
from farr.orchestration.location import Location, locate
from farr.orchestration.settings import load_settings
from farr.warehouse.sources.grid import read_grids
from farr.warehouse.sources.members import read_member_file


def test_a_far_cell_is_named_before_the_sheet_is_loaded(monkeypatch):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "constant_memory": True}) as book:
        book.add_worksheet().write("Z90000", 1)
    monkeypatch.delattr("fastexcel.read_excel")
    with pytest.raises(InputError, match="column Z and row 90,000 but is nearly empty"):
        read_grids("far.xlsx", buffer.getvalue())


@pytest.mark.parametrize(
    ("members", "limit"), [(150_000, "1,000,000 characters"), (9_000, "16,384")]
)
def test_a_file_without_line_ends_is_refused_by_a_stated_limit(tmp_path, members, limit):
    (path := tmp_path / "m.csv").write_text("sex,age,pension," + "M,70,900," * members)
    with pytest.raises(InputError, match=f"limit of {limit}.*line ends"):
        read_member_file(path)


def test_many_unused_columns_make_one_note_and_hide_no_field(tmp_path):
    titles = ",".join(f"extra {number}" for number in range(2000))
    (path := tmp_path / "m.csv").write_text(f"{titles},sex,age,Pension pm\n{'1,' * 2000}M,70,900\n")
    file = read_member_file(path)
    (notice,) = file.members.notices
    assert "and 1,980 more" in notice and len(file.controls["columns"]) == 24
    assert file.members.table["pension"][0] == 10_800


def test_a_large_settings_file_is_not_read(tmp_path):
    (path := tmp_path / "farr.toml").write_text("# \n" * 400_000)
    with pytest.raises(InputError, match="limit of 1 MB for a settings file"):
        locate(tmp_path, path)


def test_refits_have_a_limit():
    with pytest.raises(InputError, match="limit of 100,000"):
        OneYear(None, None, refits=10**9)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"paths": 50_000, "horizon": 101}, "^Options: paths times horizon is at most 5,000,000"),
        ({"first_year": 1499}, "first_year: 1499 is not a year from 1500 to 2500"),
    ],
)
def test_a_setting_out_of_range_is_told_its_range(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        load_settings(Location(tmp_path, None, {}), **flags)
