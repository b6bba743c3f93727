"""Weekly deaths made from a population's yearly ones, and files that hold them."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from farr.models.axes import SEXES

GROUPS = {"0-14": 0, "15-64": 15, "65-74": 65, "75-84": 75, "85+": 85}


def weekly_table(data, first, last, coverage=1.0):
    """Rows from ISO week `first` to `last`, each a (year, week). Winters are worse."""
    grouped = np.add.reduceat(data.deaths, list(GROUPS.values()), axis=-1) * coverage
    rows, monday = [], date.fromisocalendar(*first, 1)
    while monday <= date.fromisocalendar(*last, 1):
        deaths = 0
        for day in (monday + timedelta(n) for n in range(7)):
            days = date(day.year, 12, 31).timetuple().tm_yday
            season = 1 + 0.1 * np.cos(2 * np.pi * day.timetuple().tm_yday / days)
            deaths += grouped[:, min(day.year, data.last_year) - data.first_year] * season / days
        rows += [
            (data.population, *monday.isocalendar()[:2], sex, age, round(deaths[s, a], 2))
            for s, sex in enumerate(SEXES)
            for a, age in enumerate(GROUPS)
        ]
        monday += timedelta(7)
    columns = ["population", "year", "week", "sex", "age", "deaths"]
    return pl.DataFrame(rows, columns, orient="row")
