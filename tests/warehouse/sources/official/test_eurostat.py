import numpy as np
import pytest

from farr.models.errors import InputError
from farr.warehouse.sources.official import downloads, read_official
from farr.warehouse.sources.official.eurostat import completed_age_probabilities

AGES = {"Y_LT1": "Less than 1 year", "Y1": "1 year", "Y2": "2 years", "Y3": "3 years"}
RATES = dict(zip(AGES, (0.0066, 0.00049, 0.00017, 0.00012), strict=True))
SUBJECTS = [
    (("BSL", "Baseline projections"), ("M", "Males"), ("EL", "Greece")),
    (("LMRT", "Sensitivity test: lower mortality"), ("F", "Females"), ("DE", "Germany")),
    (("HMIGR", "Sensitivity test: higher migration"), ("F", "Females"), ("DE", "Germany")),
    (("BSL", "Baseline projections"), ("T", "Total"), ("EL", "Greece")),
    (("BSL", "Baseline projections"), ("M", "Males"), ("FR", "France")),
]
ROWS = [(p, s, age, g) for p, s, g in SUBJECTS for age in AGES.items()]
TSV = "freq,projection,sex,age,unit,geo\\TIME_PERIOD\t2022 \t2023 \t2024 \n" + "".join(
    f"A,{p[0]},{s[0]},{a[0]},NR,{g[0]}\t{RATES[a[0]]} e\t: c\t{RATES[a[0]]} \n"
    for p, s, a, g in ROWS
)
LABELLED = "projection,Type of projection,sex,Sex,age,Age class,geo,Geopolitical entity"


def sdmx(label, dimensions="projection,sex,age,geo", dataset="PROJ_23NAASMR"):
    return f"DATAFLOW,LAST UPDATE,{dimensions},TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(
        f"ESTAT:{dataset}(1.0),24/05/23,{','.join(map(label, row))},{year},{RATES[row[2][0]]},\n"
        for row in ROWS
        for year in (2022, 2024)
    )


@pytest.fixture
def read(tmp_path):
    def write_and_read(text):
        (tmp_path / "download.csv").write_text(text)
        return read_official(tmp_path)

    return write_and_read


def test_rates_by_age_reached_give_back_the_true_life_table():
    """A stationary population under a Siler law, counted by year of birth as Eurostat counts."""

    def survival(x):
        infant, child = 0.003 * -np.expm1(-15 * x), 0.0005 * -np.expm1(-x)
        return np.exp(-infant - child - 1e-4 * x - 1.5e-5 / 0.105 * np.expm1(0.105 * x))

    within = (np.arange(400) + 0.5) / 400
    reached = {}
    for age in range(100):
        at_start = age - 1 + within
        lived = at_start[:, None] + within
        deaths = (survival(np.maximum(at_start, 0)) - survival(at_start + 1)).mean()
        reached[age] = deaths / np.where(lived > 0, survival(np.maximum(lived, 0)), 0).mean()
    found = completed_age_probabilities(reached)
    true = 1 - survival(np.arange(1, 101)) / survival(np.arange(100))
    assert found[0] == pytest.approx(true[0], rel=0.02)
    assert found[1] == pytest.approx(true[1], rel=0.1)
    assert [found[age] for age in range(5, 90)] == pytest.approx(true[5:90], rel=0.005)
    assert [found[age] for age in range(90, 100)] == pytest.approx(true[90:], rel=0.012)


def test_only_like_territories_and_variants_of_mortality_are_kept(read):
    table = read(TSV).table
    assert table.select("edition", "variant", "population", "sex").unique().sort(
        "variant"
    ).rows() == [
        ("2023", "baseline", "GRC", "male"),
        ("2023", "lower mortality", "DEUTNP", "female"),
    ]
    greek = table.filter(population="GRC", year=2022)
    assert greek["age"].to_list() == [0, 1, 2] and greek["estimate"].all()
    assert greek["value"].to_list() == pytest.approx([0.003647, 0.0002215, 0.000145], rel=2e-3)


@pytest.mark.parametrize("held_bytes", [300, 10**6])
@pytest.mark.parametrize(
    "text",
    [
        sdmx(lambda both: both[0]),
        sdmx(lambda both: both[1]),
        sdmx(":".join),
        sdmx(",".join, LABELLED),
    ],
    ids=["codes", "labels", "both", "apart"],
)
def test_sdmx_csv_gives_what_the_tsv_gives(read, monkeypatch, text, held_bytes):
    plain = read(TSV).table
    monkeypatch.setattr(downloads, "HELD_WHOLE_BYTES", held_bytes)
    assert read(text).table.equals(plain)


def test_another_eurostat_table_is_not_taken_for_rates(read):
    assert (
        "not one of mortality rates"
        in read(sdmx(lambda both: both[0], dataset="PROJ_23NAASFR")).notices[0]
    )


def test_age_groups_are_refused(read):
    with pytest.raises(InputError, match="line 5: the age is 'Y3-4'"):
        read(TSV.replace("Y3", "Y3-4"))
