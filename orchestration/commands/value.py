"""`farr value`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...models.errors import InputError
from . import payment_flags
from .flag_groups import flag_groups
from .flags import CsvFolder, Format, OneTable
from .member_files import print_result
from .output import tell
from .valuation_flags import ONE_YEAR_REFITS as ONE_YEAR_REFITS
from .valuation_flags import ValuationFlags

if TYPE_CHECKING:
    from ...assets.schemes.scheme_inputs import LoadedScheme
    from ...assets.schemes.schemes import SchemeResult

_WORKINGS = ("discounting", "rates")
"""Long tables for an auditor, which are printed only when they are asked for."""
_TOO_LONG_TO_READ = ("category_cash_flows",)
_POSITIONAL = (
    *("members", "population", "model", "scenario", "interest", "curve", "valuation_date"),
    *("date_order", "sheet", "basis", "timing", "frequency", "escalation", "revaluation"),
    *("spouse_before_retirement", "husband_older_by", "one_year_refits", "form", "pin"),
    *("home", "config"),
)


@dataclass(frozen=True, kw_only=True)
class OutputFlags:
    """Output."""

    form: Format = "table"
    table: OneTable = None
    csv_folder: CsvFolder = None
    member_values: Annotated[
        Path | None, Option(metavar="FILE", help="Write each member's value, as CSV or Parquet.")
    ] = None
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write a report for trustees, as HTML.")
    ] = None
    workbook: Annotated[
        Path | None, Option(metavar="FILE", help="Write a workbook for the auditor, as .xlsx.")
    ] = None


def _check_target(path: Path | None, suffixes: Sequence[str], inputs: Sequence[Path]) -> None:
    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: its name must end in {' or '.join(suffixes)}.")
    if path and any(path.resolve() == source.resolve() for source in inputs):
        raise InputError(f"{path} is an input, and would be lost. Choose another name.")


@contextmanager
def refit_progress(loaded: "LoadedScheme", times: int = 1) -> Iterator[Callable[[], None]]:
    """Gives what to call after each refit, for a scheme that is valued so many `times`."""
    from .progress import progress_bars

    populations = {part.population for part in loaded.position.parts} - {None}
    refits = times * loaded.one_year_refits * len(populations)
    with progress_bars() as bars:
        bar = bars.add_task("Refitting for one-year capital", total=refits, visible=refits > 0)
        yield lambda: bars.advance(bar)


def run_valuation(
    loaded: "LoadedScheme", before: "LoadedScheme | None", output: OutputFlags
) -> "SchemeResult":
    """Checks the files to be written, tells what there is to know, and writes members' values."""
    from ...assets.schemes.schemes import value_loaded
    from ...warehouse.exports.member_values import write_member_values

    inputs = [*loaded.files, *(before.files if before else ())]
    _check_target(output.member_values, (".csv", ".parquet"), inputs)
    _check_target(output.report, (".html", ".htm"), inputs)
    _check_target(output.workbook, (".xlsx",), inputs)
    payment_flags.tell_all(loaded.notices, loaded.warnings)
    with refit_progress(loaded) as progress:
        result = value_loaded(loaded, before, progress=progress)
    payment_flags.tell_all((), [said for said in result.warnings if said not in loaded.warnings])
    if output.member_values:
        write_member_values(result.valuation.member_values, output.member_values)
        tell(f"Wrote each member's value to {output.member_values}. It is personal data.")
    return result


@partial(flag_groups, positional=_POSITIONAL)
def value(flags: ValuationFlags, output: OutputFlags) -> None:
    """Value a scheme: liability, cash flows, longevity risk, sensitivities and the change.

    A scheme in the settings can also give a basis or terms to a category or a section.
    """
    loaded, before = flags.schemes()
    result = run_valuation(loaded, before, output)
    if written := [str(path) for path in (output.report, output.workbook) if path]:
        result.write(flags.scheme or loaded.settings.members.stem, output.report, output.workbook)
        tell(f"Wrote {' and '.join(written)}.")
    is_read = output.form == "table" and not output.csv_folder
    hidden = {*_WORKINGS, *(_TOO_LONG_TO_READ if is_read else ())} - {output.table}
    shown = {name: table for name, table in result.tables.items() if name not in hidden}
    print_result(shown, output.form, output.table, output.csv_folder)
