import calendar
from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pytest
from experience_cases import DECADE, listed

from farr.models.experience.exposure import AMOUNTS, COUNTS, count_exposure
from farr.models.experience.records import Period
from farr.models.experience.study import StudyOptions, observed_spells, study


def cells_of(records, period, **options):
    table = count_exposure(observed_spells(records, period, StudyOptions(**options))).table
    return {row[:2]: row[2:] for row in table.select("age", "year", *COUNTS, *AMOUNTS).rows()}


def day_by_day(rows, period, ages):
    cells, lives = defaultdict(lambda: np.zeros(5)), defaultdict(list)
    for row in rows:
        lives[row[0]].append(row)
    for own in lives.values():
        born = own[0][1]
        death = min((left for *_, left, died, _ in own if died), default=date.max)
        day = period.start
        while day <= min(period.end, death):
            amount = sum(a for _, _, came, left, _, a in own if came <= day <= (left or date.max))
            age = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
            if amount and ages[0] <= age <= ages[1]:
                time, dies = 1 / (365 + calendar.isleap(day.year)), day == death
                cells[age, day.year] += (dies, time, dies * amount, time * amount, time * amount**2)
            day += timedelta(days=1)
    return cells


@pytest.mark.parametrize("seed", range(4))
def test_exposure_and_deaths_agree_with_a_count_of_days(seed):
    random = np.random.default_rng(seed)
    period = Period(date(2015, 1 + seed, 1), date(2017, 12 - 2 * seed, 31 if seed < 3 else 30))
    awkward = [date(1948, 2, 29), date(1950, 1, 1), date(1949, 12, 31), date(1948, 3, 1)]
    edges = [period.start, period.end, date(2016, 2, 29), date(2016, 12, 31), date(2017, 3, 1)]

    def any_day():
        if random.random() < 0.5:
            return edges[random.integers(5)] + timedelta(days=int(random.integers(-1, 2)))
        return date(2014, 6, 1) + timedelta(days=int(random.integers(1500)))

    rows = []
    for life in range(60):
        born = awkward[life % 4] + timedelta(days=int(random.integers(900)) * (life > 30))
        for _ in range(random.integers(1, 4)):
            came, left = sorted([any_day(), any_day()])
            fate = random.integers(3)
            amount = float(random.integers(1, 9))
            rows.append((str(life), born, came, left if fate else None, bool(fate == 2), amount))
    as_text = [[str(v) if isinstance(v, date) else v for v in row] for row in rows]
    ages = (66, 68) if seed % 2 else (0, 120)
    found, wanted = cells_of(listed(*as_text), period, ages=ages), day_by_day(rows, period, ages)
    assert found.keys() == wanted.keys()
    for cell, totals in wanted.items():
        assert found[cell] == pytest.approx(totals, abs=1e-8)


def test_a_life_in_force_throughout_has_whole_years():
    total = study(listed(("a", "1940-05-17", None, None, False, 1.0)), DECADE).total
    assert total["exposure"][0] == pytest.approx(10, abs=1e-9)


def test_a_death_on_the_last_day_counts_and_one_on_the_next_does_not():
    records = listed(
        ("a", "1940-05-17", None, "2019-12-31", True, 1.0),
        ("b", "1940-05-17", None, "2020-01-01", True, 1.0),
        ("c", "1940-05-17", None, "2009-12-31", True, 1.0),
    )
    result = study(records, DECADE)
    assert (result.lives, *result.total.select(COUNTS).row(0)) == pytest.approx((2, 1, 20))


def test_pensions_of_the_dead_are_brought_up_to_the_end_of_the_study():
    records = listed(("a", "1940-05-17", None, "2017-12-31", True, 100.0))
    total = study(records, DECADE, options=StudyOptions(pension_increase=0.03)).total
    assert total["death_amount"][0] == pytest.approx(100 * 1.03**2)
