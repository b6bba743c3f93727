from datetime import date

import polars as pl
import pytest
from experience_cases import DECADE, GOMPERTZ, as_records, listed

from farr.models.errors import InputError
from farr.models.experience.study import study
from farr.models.experience.synthetic import synthetic_records
from farr.quality.records import check_records

TODAY = date(2021, 1, 1)
FAULTY = listed(
    ("a", "1940-01-02", "1939-01-01", None, False, 1.0),
    ("b", "1940-01-03", "2012-01-01", "2011-12-31", True, 1.0),
    ("c", "1890-01-04", "2000-01-01", None, False, 1.0),
    ("d", "1940-01-05", "2000-01-01", "2021-01-02", True, 1.0),
    ("e", "1940-01-06", "2000-01-01", "2014-12-31", True, 1.0),
    ("e", "1940-01-06", "2015-01-01", None, False, 1.0),
    ("e", "1940-01-06", "2000-01-01", "2014-12-31", True, 1.0),
    ("e", "1940-01-06", "2013-01-01", None, False, 2.0),
    ("f", "1940-01-07", "2000-01-01", "2012-06-30", False, 1.0),
    ("f", "1940-01-07", "2012-06-30", None, False, 1.0),
    ("g", "1940-01-08", "2000-01-01", None, False, 5.0),
    ("h", "1940-01-08", "2000-01-01", None, False, 5.0),
    ("h", "1907-01-09", "2000-01-01", None, False, None),
)


def test_each_fault_is_found_at_its_line_and_a_life_dies_once():
    records, findings = check_records(FAULTY, DECADE, TODAY, skip_invalid=True)
    assert {f.rule: f.message.split(":")[0].split(", ", 1)[1] for f in findings} == {
        "entry_before_birth": "line 1",
        "exit_before_entry": "line 2",
        "impossible_age": "line 3",
        "future_death": "line 4",
        "entry_after_death": "line 6",
        "copied_record": "line 7",
        "overlap": "lines 6, 8",
        "alive_after_death": "line 8",
        "one_life_twice": "lines 11, 12",
        "shared_id": "lines 12, 13",
        "very_old": "line 13",
        "no_pension": "line 13",
    }
    total = study(records, DECADE).total.select("deaths", "exposure", "death_amount")
    assert total.row(0) == pytest.approx((1, 45, 3))


def test_impossible_dates_stop_a_study_without_quoting_them():
    with pytest.raises(InputError, match="line 2: the exit or death is before the entry") as error:
        check_records(FAULTY, DECADE, TODAY)
    assert "1940" not in str(error.value)


@pytest.fixture(scope="module")
def scheme():
    return synthetic_records(10_000, GOMPERTZ, DECADE)


def found(frame):
    return {f.rule: f.message for f in check_records(as_records(frame), DECADE, TODAY)[1]}


def test_sound_records_have_no_findings(scheme):
    assert found(scheme) == {}


def test_late_reports_are_noticed_and_the_missing_deaths_estimated(scheme):
    late = scheme.with_columns(report_date=pl.col("report_date") + pl.duration(days=120))
    cut = late.with_columns(
        pl.when(pl.col("report_date") <= DECADE.end).then(pl.col("death_date", "report_date"))
    )
    findings = found(cut)
    assert findings.keys() == {"late_reported_deaths", "few_deaths_at_end"}
    missing = scheme["death_date"].count() / cut["death_date"].count() - 1
    stated = float(findings["late_reported_deaths"].split("about ")[1].split("%")[0]) / 100
    assert stated == pytest.approx(missing, rel=0.25)


def test_purged_early_deaths_are_noticed(scheme):
    kept = (pl.col("death_date") > date(2011, 1, 1)).fill_null(True)
    assert found(scheme.filter(kept)).keys() == {"few_deaths_at_start"}
