import io
import re
import zipfile
from datetime import date

import numpy as np
import openpyxl
import polars as pl
import pytest

from farr.models.errors import InputError
from farr.models.mortality import Mortality
from farr.warehouse.sources import limits
from farr.warehouse.sources.counts import read_hmd, scan_release
from farr.warehouse.sources.hmd import write_hmd_folder

ITEMS = ("Deaths", "Exposures")


def pooled(texts, index):
    title = texts["DNK"][index].split("\n")[0].removeprefix("Denmark, ")
    rows = [f"{code} {row}" for code in texts for row in texts[code][index].splitlines()[3:]]
    return "\n".join([title, "", "PopName  Year  Age  Female  Male  Total", *rows, ""])


def laid_out(texts, pattern):
    if pattern == "pooled":
        return {f"{i.lower()}/{i}_1x1/{i}_1x1.txt": pooled(texts, n) for n, i in enumerate(ITEMS)}
    return {
        pattern.format(code=code, item=item, other=n, copy=list(texts).index(code)): text
        for code, pair in texts.items()
        for n, (item, text) in enumerate(zip(ITEMS, pair, strict=True))
    }


LAYOUTS = [
    "{code}/STATS/{item}_1x1.txt",
    "download/hmd_countries/{code}/STATS/{item}_1x1.txt",
    "{item}/{item}_1x1/{code}.{item}_1x1.txt",
    "country {copy}/DEN_{item}_1x1.txt",
    "{item}_1x1 ({copy}).txt",
    "file{copy}{other}.dat",
    "pooled",
]


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("pattern", LAYOUTS)
def test_every_layout_and_its_archive_give_the_clean_tables(texts, save, clean, pattern, zipped):
    clutter = {"__MACOSX/DNK/STATS/._Deaths_1x1.txt": b"\0\5", "DNK/DOCS/DNKcom.pdf": b"%PDF"}
    release = scan_release(save(laid_out(texts, pattern) | clutter, zipped))
    archived = scan_release(save(dict(release.raw_files())))
    assert release.codes == archived.codes == ("DNK", "SWE")
    assert release.digest == archived.digest
    for reading in (release.read("DNK"), archived.read("SWE")):
        assert reading.table.equals(clean[reading.code])
        assert not reading.findings


def test_the_digest_follows_the_content_and_not_the_packing(save, by_country):
    digest = scan_release(save(by_country)).digest
    wrapped = {f"wrapper/{name}": text for name, text in by_country.items()}
    assert scan_release(save(wrapped | {"readme.txt": "hello"}, zipped=True)).digest == digest
    revised = {name: text.replace(".00", ".01", 1) for name, text in by_country.items()}
    assert scan_release(save(revised)).digest != digest


def test_a_folder_of_zips_is_one_release(save, by_country):
    zips = {
        f"{code}.zip": save({n: t for n, t in by_country.items() if code in n}, True).read_bytes()
        for code in ("DNK", "SWE")
    }
    assert scan_release(save(zips)).digest == scan_release(save(by_country)).digest


@pytest.mark.parametrize("inside", ["COPY_2", "COPY_2/STATS"])
def test_a_populations_own_folder_keeps_its_code(save, texts, inside):
    folder = save(laid_out({"COPY_2": texts["DNK"]}, LAYOUTS[0]))
    release = scan_release(folder / inside)
    assert release.codes == scan_release(save(dict(release.raw_files()))).codes == ("COPY_2",)


def test_a_title_cannot_put_a_path_in_a_code(save, texts):
    files = {f"{n}.txt": t.replace("Denmark", "../Île d'Yeu") for n, t in enumerate(texts["DNK"])}
    assert scan_release(save(files)).codes == ("ILE_D_YEU",)


def columns(text, separator):
    title, *lines = text.split("\n")
    return "\n".join([title, *(separator.join(line.split()) for line in lines)])


SPELLINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: columns(text, "\t"),
    "commas": lambda text: columns(text, ","),
    "semicolons": lambda text: columns(text, ";").replace(".", ","),
    "decimal commas": lambda text: text.replace(".", ","),
    "title rows": lambda text: "Counts by year and age\n\n" + text,
    "no title": lambda text: text.split("\n", 2)[2],
    "blank rows": lambda text: text.replace("\n", "\n\n"),
    "capitals": str.upper,
    "no final line end": str.rstrip,
    "lines in quotes": lambda text: "\n".join(f'"{line}"' for line in text.split("\n")),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_table(save, by_country, clean, spelling):
    files = {name: SPELLINGS[spelling](text) for name, text in by_country.items()}
    reading = scan_release(save(files)).read("DNK")
    assert not reading.findings
    assert reading.table.equals(clean["DNK"])


@pytest.mark.parametrize("spelling", [name for name in SPELLINGS if name != "no title"])
def test_a_respelt_pooled_file_gives_the_clean_table(save, texts, clean, spelling):
    files = {name: SPELLINGS[spelling](text) for name, text in laid_out(texts, "pooled").items()}
    assert scan_release(save(files)).read("SWE").table.equals(clean["SWE"])


@pytest.mark.parametrize("cells", [str.split, lambda line: [line]], ids=["split", "pasted"])
def test_hmd_files_saved_as_workbooks_give_the_clean_table(save, texts, clean, cells):
    files = {}
    for item, text in zip(ITEMS, texts["DNK"], strict=True):
        book, buffer = openpyxl.Workbook(), io.BytesIO()
        title, *lines = text.splitlines()
        for row in [[title], *map(cells, lines)]:
            book.active.append(row)
        book.save(buffer)
        files[f"{item}_1x1.xlsx"] = buffer.getvalue()
    reading = scan_release(save(files)).read("DNK")
    assert not reading.findings
    assert reading.table.equals(clean["DNK"])


@pytest.mark.parametrize(
    ("title", "code", "day"),
    [
        ("Italy , {} (period 1x1), \tLast modified: 25 Apr 2025;  v6", "ITA", "2025-04-25"),
        ("Denmark, {} (1x1)  Last modified: 18-Dec-2015, MPv5 (May07)", "DNK", "2015-12-18"),
        ("Japan, {} (1x1) Last modified:2026-02-20, ver.005_002 JMD(IPSS)", "JPN", "2026-02-20"),
        ("France, Total Population, {} (1x1), Last modified: 1 Jul 2025", "FRATNP", "2025-07-01"),
    ],
)  # fmt: skip
def test_titles_give_the_code_and_the_date(save, texts, title, code, day):
    files = {
        f"{statistic}.txt": title.format(statistic) + text[text.index("\n") :]
        for statistic, text in zip(("Deaths", "Exposure to risk"), texts["DNK"], strict=True)
    }
    reading = scan_release(save(files)).read(code)
    assert (reading.last_modified, reading.synthetic) == (date.fromisoformat(day), False)


def test_files_under_each_others_names_are_read_by_their_titles(save, texts, clean):
    reading = scan_release(save(laid_out({"DNK": texts["DNK"][::-1]}, LAYOUTS[0]))).read("DNK")
    assert reading.table.equals(clean["DNK"])
    assert {finding.rule for finding in reading.findings} == {"name_and_title_disagree"}


FAULTS = {
    "web page": lambda text: "\n<!DOCTYPE html>\n<html><form>Log in</form></html>",
    "empty": lambda text: "",
    "binary data": lambda text: text[:5000] + "\0" * 5000,
    "cut off after its header": lambda text: "\n".join(text.split("\n")[:3]),
    "cut off in the middle of a row": lambda text: text[: text.index("  2022 ") + 40],
    "cut off after year 2023, age 100": lambda text: "\n".join(text.split("\n")[:-11]),
    "cut off after year 2022, age 110": lambda text: text[: text.index("  2023 ")],
    r"Deaths \(period 5x1\)": lambda text: text.replace("1x1", "5x1"),
    r"Deaths \(cohort 1x1\)": lambda text: text.replace("period", "cohort"),
    "group of ages": lambda text: re.sub(r"(2020 +)1 ", r"\g<1>1-4 ", text),
    "change of territory": lambda text: text.replace("  2021 ", "  2021+"),
    "different populations": lambda text: text.replace("Denmark", "Norway"),
    "as many cells": lambda text: re.sub(r"(2021 +50 +)", r"\g<1>1 ", text),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_file_names_its_cause_and_spares_the_others(save, by_country, clean, cause):
    name = "DNK/STATS/Deaths_1x1.txt"
    folder = save(by_country | {name: FAULTS[cause](by_country[name])})
    release = scan_release(folder)
    (error,) = (found for found in release.read("DNK").findings if found.severity == "error")
    assert re.search(cause, error.message)
    assert name in error.message
    assert release.read("SWE").table.equals(clean["SWE"])
    with pytest.raises(InputError, match=cause):
        read_hmd(folder)


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        (r"\1-\2", "negative"),
        (r"\1x\2", "not a number"),
        (r"\1\2\n\1\2", "duplicate"),
        ("", "no fem"),
    ],
)
def test_read_hmd_refuses_a_bad_row(save, by_country, new, cause):
    name = "DNK/STATS/Deaths_1x1.txt"
    with pytest.raises(InputError, match=cause):
        read_hmd(save(by_country | {name: re.sub(r"(  2021 +50 +)(.*)", new, by_country[name])}))


def population_file(exposure):
    """Under protocol 5's title, with a change of territory in 2021 and one year more."""
    years = {"2020": "2020", "2021": "2021- 2021+", "2022": "2022", "2023": "2023 2024"}
    header, *rows = exposure.splitlines()[2:]
    title = "Denmark, Population size (1-year) Last modified: 18-Dec-2015, MPv5 (May07)"
    rows = [
        row.replace(year, written, 1)
        for year, spellings in years.items()
        for written in spellings.split()
        for row in rows
        if row.split()[0] == year
    ]
    return "\n".join([title, "", header, *rows, ""])


@pytest.mark.parametrize("name", ["DNK/STATS/Population.txt", "DNK/renamed.txt"])
def test_a_population_file_beside_the_counts_changes_nothing(save, by_country, texts, clean, name):
    reading = scan_release(save(by_country | {name: population_file(texts["DNK"][1])})).read("DNK")
    assert not reading.findings
    assert reading.table.equals(clean["DNK"])


def test_an_untitled_population_file_is_known_by_its_years(save, by_country, texts):
    heads = population_file(texts["DNK"][1]).split("\n", 1)[1]
    with pytest.raises(InputError, match="'2021-' marks a change of territory"):
        read_hmd(save(by_country | {"DNK/STATS/Exposures_1x1.txt": heads}))


def test_a_population_file_gives_exposure_within_each_years_territory(save, texts, north):
    deaths, exposure = texts["DNK"]
    heads = re.sub(r"(2021-\s+30 +)\S+", r"\g<1>1000", population_file(exposure))
    files = save({"Deaths_1x1.txt": deaths, "Population.txt": heads})
    data = read_hmd(files, {"*": {"totals": "ignore"}})["DNK"]
    given = north.exposure[0, :, 30]
    expected = [(given[0] + 1000) / 2, given[1:3].mean(), given[2:].mean(), given[3]]
    np.testing.assert_allclose(data.exposure[0, :, 30], expected)


def test_a_second_copy_is_harmless_unless_it_differs(save, by_country, texts, clean):
    name, text = "DNK/STATS/Deaths_1x1 (2).txt", texts["DNK"][0]
    same = scan_release(save(by_country | {name: text.replace("\n", "\r\n")})).read("DNK")
    assert same.table.equals(clean["DNK"])
    assert not same.findings
    other = scan_release(save(by_country | {name: text.replace(".00", ".01", 1)})).read("DNK")
    assert [finding.rule for finding in other.findings] == ["conflicting_files"]


def test_a_table_with_bad_rows_survives_parquet(save, by_country):
    files = {name: text.replace(".00", ".0x", 1) for name, text in by_country.items()}
    table, buffer = scan_release(save(files)).read("DNK").table, io.BytesIO()
    table.write_parquet(buffer)
    assert table["unreadable"].count() == 2
    assert pl.read_parquet(buffer.getvalue()).equals(table)


@pytest.mark.parametrize(
    "name", ["../evil.txt", "a/../../evil.txt", "/evil", "..\\evil", "C:\\evil"]
)
def test_a_zip_with_a_path_that_leads_out_is_refused(save, by_country, name):
    with pytest.raises(InputError, match="leads out of the zip"):
        scan_release(save(by_country | {name: "x"}, zipped=True))


def test_a_zip_with_a_huge_expansion_is_refused(save, by_country):
    with pytest.raises(InputError, match="expands"):
        scan_release(save(by_country | {"padding": bytes(30_000_000)}, zipped=True))


def test_a_half_copied_zip_is_refused(save, by_country):
    content = save(by_country, zipped=True).read_bytes()
    with pytest.raises(InputError, match="not a whole zip"):
        scan_release(save({"hmd.zip": content[: len(content) // 2]}))


def test_a_damaged_member_holds_back_only_its_population(save, by_country, clean):
    path = save(by_country, zipped=True)
    with zipfile.ZipFile(path) as archive:
        position = archive.getinfo("DNK/STATS/Deaths_1x1.txt").header_offset + 2000
    content = bytearray(path.read_bytes())
    content[position] ^= 0xFF
    release = scan_release(save({"hmd.zip": bytes(content)}))
    assert "damaged" in release.read("DNK").findings[0].message
    assert release.read("SWE").table.equals(clean["SWE"])


@pytest.mark.parametrize(
    "limit",
    ["MAX_FILE_BYTES", "MAX_ARCHIVE_BYTES", "MAX_UNZIPPED_BYTES", "MAX_FILES", "MAX_POPULATIONS"],
)
def test_each_limit_refuses_the_release(save, by_country, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="the limit of"):
        scan_release(save(by_country, zipped=True))


def test_a_path_with_nothing_to_read_says_what_is_needed(save, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        scan_release(tmp_path / "absent")
    with pytest.raises(InputError, match=r"Deaths_1x1\.txt"):
        scan_release(save({"notes.txt": "hello"}))


def test_written_files_read_back_and_say_that_they_are_synthetic(north, tmp_path):
    deaths, exposure = north.deaths.copy(), north.exposure.copy()
    deaths[:, 1] = exposure[:, 1] = np.nan
    data = Mortality("GAP", north.years, deaths, exposure)
    write_hmd_folder({"GAP": data}, tmp_path)
    assert read_hmd(tmp_path)["GAP"].digest == data.digest
    assert scan_release(tmp_path).read("GAP").synthetic


def test_real_files_read_as_they_are_printed(hmd):
    assert len(hmd) == 21
    assert hmd["DNK"].deaths[:, 0, 1].tolist() == [865.94, 963.70]
    assert hmd["BEL"].missing_years.tolist() == [1914, 1915, 1916, 1917, 1918]


def test_real_titles_give_hmds_codes(shared, save):
    paths = sorted(shared.glob("hmd/*/STATS/Deaths_1x1.txt"))
    heads = {f"{n}.txt": path.read_bytes()[:500] for n, path in enumerate(paths)}
    assert list(scan_release(save(heads)).codes) == [path.parts[-3] for path in paths]


@pytest.mark.parametrize("titled", [True, False])
@pytest.mark.parametrize("item", ["Deaths_5x1", "Deaths_5x5", "fltper_1x1"])
def test_hmds_other_files_are_never_read_as_period_deaths(shared, save, item, titled):
    stats = shared / "oracle/hmd-2019/AUS/STATS"
    text = (stats / f"{item}.txt").read_text()
    files = {
        "AUS/STATS/Deaths_1x1.txt": text if titled else text.split("\n", 1)[1],
        "AUS/STATS/Exposures_1x1.txt": (stats / "Exposures_1x1.txt").read_text(),
    }
    with pytest.raises(InputError, match=r"1x1\)|not period 1x1|which sex"):
        read_hmd(save(files))


@pytest.mark.parametrize("item", ["Exposures_5x1", "Exposures_5x5", "cExposures_1x1", "Population"])
def test_hmds_other_files_are_never_read_as_period_exposures(shared, save, item):
    stats = shared / "oracle/hmd-2019/AUS/STATS"
    files = {
        "AUS/STATS/Deaths_1x1.txt": (stats / "Deaths_1x1.txt").read_text(),
        "AUS/STATS/Exposures_1x1.txt": (stats / f"{item}.txt").read_text(),
    }
    with pytest.raises(InputError, match="not period 1x1"):
        read_hmd(save(files))


def test_only_period_deaths_and_exposures_are_taken_from_a_full_folder(shared):
    names = [name for name, _ in scan_release(shared / "oracle/hmd-2019").raw_files()]
    assert names == ["AUS/STATS/Deaths_1x1.txt", "AUS/STATS/Exposures_1x1.txt"]
