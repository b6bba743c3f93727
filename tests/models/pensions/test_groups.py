import polars as pl

from farr.models.pensions.groups import group_values, misspelt_groups


def test_labels_that_differ_only_in_spelling_are_questioned():
    [question] = misspelt_groups("section", ["works", "WORKS", "works.", "staff"])
    assert "'WORKS' and 'works' and 'works.'" in question
    assert misspelt_groups("site", ["north east", "North-East"])
    assert not misspelt_groups("grade", ["A+", "A-", "A", "1.5", "15", "-15", "1-5"])


def test_five_rows_of_one_life_are_not_five_lives():
    ids, sections = ["one"] * 5 + list("abcdefghijkl"), ["x"] * 5 + ["y"] * 5 + ["z"] * 7
    values = pl.DataFrame({"id": ids, "section": sections, "pension": 1.0, "liability": 9.0})
    groups = group_values(values.with_columns(duration=8.0), ["section"], least=5)
    assert groups.select("group", "members").rows() == [("z", 7), ("(small groups)", 10)]
