import csv
import io

import pytest

from farr.assets.settings.plan import Plan
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger

VALUE = ("value", "members.csv", "--population", "SYNTH_NORTH", "--one-year-refits", 0)


def test_a_flag_comes_before_the_setting_and_control_totals_show_the_result(published):
    (published.folder / "members.csv").write_text("age,sex,Col C\n70,F,1000\n")
    published.configure('columns = { pension = "Col C:monthly" }')
    monthly = published.json(*VALUE)
    assert monthly["control_members"][-1]["pension"] == 12_000
    assert monthly["control_columns"][-1]["unit"] == "monthly"

    flags = ("--column", "pension=Col C", "--format", "csv", "--table", "liability")
    printed = published.farr(*VALUE, *flags, "--csv-folder", "tables")
    (yearly,) = csv.DictReader(io.StringIO(printed.out))
    assert 12 * float(yearly["mean"]) == pytest.approx(monthly["liability"][0]["mean"])
    assert "control_rows" in printed.err
    files = {path.stem: path.read_text() for path in (published.folder / "tables").iterdir()}
    assert files.keys() == monthly.keys() and files["liability"] == printed.out


def test_a_search_draws_only_on_its_pool(published):
    ledger = Ledger.read(Home.open(published.home))

    def candidates(**search):
        plan = Plan(search={"origin": 2008, **search})
        return set(plan.search_spec(ledger, "SYNTH_NORTH", "li_lee").data)

    assert candidates() == {"SYNTH_NORTH", "SYNTH_SOUTH"}
    assert candidates(pool="SYNTH_NORTH") == {"SYNTH_NORTH"}
