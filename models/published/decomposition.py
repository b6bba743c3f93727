"""A difference in life expectancy split by age (Arriaga 1984), averaged over both directions.

    contribution(x) = w(x) (e2(x) - e1(x)) - w(x + n) (e2(x + n) - e1(x + n))

w is the mean of the two tables' survivors, per survivor to the first age. Exchanging the tables
changes only the sign, and the contributions of single ages add up to those of age groups.
"""

import numpy as np
import polars as pl

from ..errors import InputError


def split_by_age(first: pl.DataFrame, second: pl.DataFrame, age: int = 0) -> pl.DataFrame:
    """The years that each age adds to `second`'s life expectancy at `age` less `first`'s.

    Each is one life table, with the columns age, lx and ex.
    """
    tables = [table.filter(pl.col("age") >= age).sort("age") for table in (first, second)]
    for table in tables:
        if table["age"].is_duplicated().any():
            raise InputError("An age occurs twice. Filter each table to one sex, span and year.")
        if age not in table["age"]:
            raise InputError(f"A table has no row for age {age}. Choose an age that both have.")
    if tables[0]["age"].to_list() != tables[1]["age"].to_list():
        raise InputError("The tables have different age groups. Abridge both alike.")
    (l1, e1), (l2, e2) = (table.select("lx", "ex").to_numpy().T for table in tables)
    from_here_on = (l1 / l1[0] + l2 / l2[0]) / 2 * (e2 - e1)
    return tables[0].select("age", contribution=-np.diff(from_here_on, append=0))
