import polars as pl

from farr.models.pensions.groups import group_values


def test_five_rows_of_one_life_are_not_five_lives():
    ids, sections = ["one"] * 5 + list("abcdefghijkl"), ["x"] * 5 + ["y"] * 5 + ["z"] * 7
    values = pl.DataFrame({"id": ids, "section": sections, "pension": 1.0, "liability": 9.0})
    groups = group_values(values.with_columns(duration=8.0), ["section"], least=5)
    assert groups.select("group", "members").rows() == [("z", 7), ("(small groups)", 10)]
