"""One scheme in many layouts. Set FARR_LAYOUTS to try more of them."""

import os
import re
from collections import Counter
from dataclasses import astuple

import pytest
from member_layouts import TODAY, Layout, scheme

from farr.models.errors import InputError
from farr.warehouse.sources.members import read_members

LAYOUTS = int(os.environ.get("FARR_LAYOUTS", "50"))
TERMS = ("sex", "age", "pension", "retirement_age", "spouse_share", "spouse_age", "escalation")


def pensions_by_terms(rows):
    """The liability is linear in these sums, so equal sums have equal liabilities on any basis."""
    sums = Counter()
    for sex, age, pension, *terms in rows:
        sums[sex, *(round(term or 0, 9) for term in (age, *terms))] += pension
    return dict(sums)


@pytest.mark.slow
def test_each_layout_gives_the_plain_scheme_or_a_cause_and_nine_in_ten_are_read(tmp_path):
    path, refused = tmp_path / "members.dat", []
    for seed in range(LAYOUTS):
        members = scheme(seed % 7)
        plain = [(m.sex, m.age, m.pension * m.count, *astuple(m)[3:7]) for m in members]
        path.write_bytes(Layout(seed).saved(members))
        try:
            found = read_members(path, valuation_date=TODAY).table.select(TERMS).rows()
        except InputError as error:
            assert re.search(r"(line|row) [0-9]+|--column", str(error)), seed
            refused.append((seed, str(error).partition("\n")[0]))
        else:
            assert pensions_by_terms(found) == pytest.approx(pensions_by_terms(plain)), seed
    print(f"{LAYOUTS - len(refused)} of {LAYOUTS} layouts were read", *refused, sep="\n")
    assert len(refused) <= LAYOUTS / 10
