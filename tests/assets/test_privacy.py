from datetime import date
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from experience_cases import DECADE, GOMPERTZ

from farr.assets.schemes.privacy import private_study
from farr.assets.schemes.schemes import LoadedScheme, value_loaded
from farr.assets.settings.schemes import SchemeSettings
from farr.models.experience.study import StudyOptions, study
from farr.models.experience.synthetic import synthetic_records
from farr.warehouse.sources.experience import read_experience

SIZE = 18


def valued(folder, members):
    members.write_csv(folder / "members.csv")
    qx = np.minimum(2e-5 * 1.1 ** np.arange(121), 1)
    pl.DataFrame({"age": range(121), "qx": qx}).write_csv(folder / "table.csv")
    own = SchemeSettings(
        members=folder / "members.csv",
        valuation_date=date(2026, 1, 1),
        mortality={"table": folder / "table.csv", "improvement": "none"},
        by=["section", "age"],
    )
    return value_loaded(LoadedScheme(own, folder / "home"))


@pytest.mark.parametrize("seed", range(6))
def test_no_four_members_pensions_can_be_had_from_the_stored_totals(seed, tmp_path):
    """Each pension is another power of two, so any total tells exactly whose pensions it holds."""
    chance = np.random.default_rng(seed)
    is_man = chance.random(SIZE) < (0.9, 0.5)[seed % 2]
    members = {
        "sex": np.where(is_man, "M", "F"),
        "age": chance.choice([66, 75, 88], SIZE, p=[0.5, 0.4, 0.1]),
        "pension": 2 ** np.arange(SIZE),
        "section": np.where(is_man ^ (chance.random(SIZE) < 0.15), "works", "staff"),
        "category": chance.choice(["pensioner", "dependant"], SIZE, p=[0.8, 0.2]),
    }
    tables = valued(tmp_path, pl.DataFrame(members)).private_tables
    first_year = tables["category_cash_flows"].filter(year=2026)["total"]
    totals = [*tables["groups"]["pensions"], *tables["control_members"]["pension"], *first_year]
    design = np.array([round(total) >> np.arange(SIZE) & 1 for total in totals]).T
    hat, sets = design @ np.linalg.pinv(design), np.array(list(combinations(range(SIZE), 4)))
    assert np.linalg.eigvalsh(hat[sets[:, :, None], sets[:, None]]).max() < 1 - 1e-9
    assert tables["category_cash_flows"]["members"].min() >= 5
    assert tables["groups"]["pensions"].sum() == 2 * (2**SIZE - 1)
    assert "oldest" not in tables["control_members"].columns


def studied(records):
    data = read_experience(records, groups=["section"])
    return study(data, DECADE, GOMPERTZ, StudyOptions(by=[["section"]]))


def test_a_study_pools_a_group_of_one_and_groups_with_few_deaths():
    records = synthetic_records(400, GOMPERTZ, DECADE)
    section = pl.when(pl.int_range(pl.len()) == 0).then(pl.lit("board")).otherwise("section")
    whole = studied(records.with_columns(section=section))
    tables = private_study(whole)
    assert "board" in whole.by["section"]["section"]
    assert "board" not in tables["by_section"]["section"]
    for name in ("sex", "age", "year", "section"):
        table = tables[f"by_{name}"]
        assert not table["deaths"].is_between(1, 4).any()
        assert table["death_amount"].sum() == pytest.approx(whole.total["death_amount"][0])
    assert "exposure" not in tables["graduation"].columns


def test_a_study_with_one_woman_holds_no_row_of_hers_and_no_sum_of_money():
    records = synthetic_records(300, GOMPERTZ, DECADE)
    sex = pl.when(pl.int_range(pl.len()) == 0).then(pl.lit("female")).otherwise(pl.lit("male"))
    for table in private_study(studied(records.with_columns(sex=sex))).values():
        assert not {"death_amount", "exposure_amount", "expected_amount"} & {*table.columns}
        assert "female" not in table.get_column("sex", default=[])
