"""What an analyst's laptop does differently from a server."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("python", "system", "machine", "problem"),
    [
        ((3, 11), "Windows", "AMD64", None),
        ((3, 14), "Darwin", "arm64", None),
        ((3, 10), "Linux", "x86_64", "needs Python 3.11 to 3.14, and this is 3.10"),
        ((3, 15), "Linux", "x86_64", "needs Python 3.11 to 3.14, and this is 3.15"),
        ((3, 12), "Darwin", "x86_64", "an Intel Mac"),
    ],
)
def test_the_set_up_says_at_once_where_farr_cannot_be_installed(python, system, machine, problem):
    said = runpy.run_path(ROOT / "scripts" / "run.py")["why_unsupported"](python, system, machine)
    assert problem in said if problem else said is None


def test_output_is_utf8_whatever_the_code_page(farr, demo_home):
    query = ("sql", "--home", demo_home, "--format", "csv", "SELECT 'Łódź' AS city")
    assert farr(*query, env={"PYTHONIOENCODING": "cp1252"}).stdout == "city\nŁódź\n"
