from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from farr.models.official.record import last_known_year, record_against_offices
from farr.models.official.table import Figure, Series, official_table
from farr.models.registry import get_model

CODE = "SYNTH_NORTH"


def edition(data, name, years, shift, variant="main", source="Office", span=1):
    """Men's e65 as it turned out, plus `shift`."""
    series = Series(source, name, variant, CODE, "male", "ex", "period", variant == "main")
    outcome = dict(zip(data[CODE].years.tolist(), data[CODE].ex[1, :, 65], strict=True))
    return [(series, Figure(year, 65, outcome.get(year, 20) + shift, span=span)) for year in years]


def record(data, entries, model="lee_carter", **settings):
    chosen = get_model(model)
    arguments = (chosen, chosen.settings(**settings), data[CODE], data)
    return record_against_offices(official_table(entries), *arguments, first_year=1985, paths=40)


@pytest.mark.parametrize(
    ("source", "name", "first_projected", "origin"),
    [
        ("SSA", "2005", 2005, 2002),
        ("ONS", "2012-based", 2013, 2012),
        ("UN WPP", "2017", 2015, 2015),
        ("Unison", "2017", 2018, 2017),
        ("DST", "2010", 2015, 2010),
        ("DST", "2010", 2009, 2008),
        ("DST", "spring", 2009, 2008),
    ],
)
def test_an_edition_knew_the_years_that_its_office_had(source, name, first_projected, origin):
    assert last_known_year(source, name, first_projected) == origin


def test_the_offices_error_and_coverage_are_those_of_its_figures(synthetic):
    years = range(2011, 2041)
    entries = edition(synthetic, "2010", years, -0.5) + edition(synthetic, "2010", years, -1, "low")
    entries += edition(synthetic, "2010", years[:3], 0.1, "high")
    entries += edition(synthetic, "2010", years[3:], -0.1, "high")
    found = record(synthetic, entries)
    assert found.figures["year"].to_list() == list(range(2011, 2024))
    (scores,) = found.scores().to_dicts()
    assert scores["figures"] == 10  # the shock years are not scored
    assert (scores["official_rmse"], scores["official_bias"]) == pytest.approx((0.5, -0.5))
    assert (scores["official_range"], scores["official_coverage"]) == ("variants", 0.3)
    assert 0 < scores["farr_rmse"] < 1


def test_a_stated_interval_is_preferred_to_the_span_of_the_variants(synthetic):
    shifts = {"main": 0, "lower 95": -2, "lower 80": -1, "upper 80": 1, "upper 95": 2, "odd": 5}
    entries = [e for v, s in shifts.items() for e in edition(synthetic, "2010", [2012], s, v)]
    (row,) = record(synthetic, entries).figures.to_dicts()
    assert row["official_range"] == "80%"
    assert row["official_high"] - row["official_low"] == pytest.approx(2)


def test_an_edition_without_a_range_has_no_coverage(synthetic):
    scores = record(synthetic, edition(synthetic, "2010", [2012], 0)).scores()
    assert scores.select("official_range", "official_coverage").row(0) == (None, None)


def test_a_period_that_began_before_the_origin_uses_the_years_observed(synthetic):
    entries = edition(synthetic, "2012", [2013], 0, source="UN WPP", span=5)
    (row,) = record(synthetic, entries).figures.to_dicts()
    e65 = synthetic[CODE].window(2010, 2015).ex[1, :, 65]
    assert row["origin"] == 2010
    assert row["observed"] == pytest.approx(e65 @ [0.1, 0.2, 0.2, 0.2, 0.2, 0.1])
    assert row["p50"] == pytest.approx(row["observed"], abs=0.5)


def test_no_populations_later_years_reach_the_forecast(synthetic):
    def doubled(data):
        return replace(data, deaths=data.deaths * np.where(data.years > 2005, 2, 1)[:, None])

    entries = edition(synthetic, "2005", [2008, 2015], 0)
    changed = {code: doubled(data) for code, data in synthetic.items()}
    plain, other = (record(data, entries, "ensemble").figures for data in (synthetic, changed))
    assert plain["p50"].equals(other["p50"]) and (plain["observed"] > other["observed"] + 2).all()


def test_an_edition_from_before_the_data_is_named_and_the_rest_are_scored(synthetic):
    entries = edition(synthetic, "1980", [1990], 0) + edition(synthetic, "2010", [2012], 0)
    found = record(synthetic, entries)
    assert found.figures["edition"].to_list() == ["2010"]
    assert found.notices[0].startswith("Office 1980 is left out") and "years" in found.notices[0]


def test_provisional_and_future_years_are_no_outcomes(synthetic):
    data = {CODE: replace(synthetic[CODE], provisional={2023: 0.02})}
    found = record(data, edition(data, "2022", [2023, 2030], 0))
    assert found.figures.is_empty() and found.scores().is_empty() and not found.notices
    assert record(data, []).figures.schema["observed"] == pl.Float64
