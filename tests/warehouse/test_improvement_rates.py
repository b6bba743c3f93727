from dataclasses import replace

import polars as pl
import pytest

from farr.assets.validation.life_tables import _improvement_frame


def mean_by_year(data):
    old = _improvement_frame(data).filter(pl.col("age").is_between(65, 85), sex="male")
    return dict(old.group_by("year").agg(pl.mean("improvement")).rows())


@pytest.mark.parametrize("last_year", [2020, 2023])
def test_a_shock_shows_in_its_own_year_and_moves_no_earlier_one(synthetic, last_year):
    data = synthetic["SYNTH_NORTH"].window(2005, last_year)
    deaths = data.deaths.copy()
    deaths[:, data.years == 2020] *= 1.2
    plain, shocked = mean_by_year(data), mean_by_year(replace(data, deaths=deaths))
    assert shocked[2019] == pytest.approx(plain[2019], abs=1e-9)
    assert 1 - shocked[2020] == pytest.approx(1.2 * (1 - plain[2020]), rel=0.01)


def test_us_men_improved_in_2019_as_their_raw_rates_did(hmd):
    assert mean_by_year(hmd["USA"].window(1990))[2019] == pytest.approx(0.011, abs=0.004)
