"""The `farr` command."""

import atexit
import gc
import os
import sys

import typer

from ..models.errors import FarrError
from .commands import approval, experience, office, operations, pipeline, queries, repair, valuation
from .commands.output import tell, write_utf8
from .runtime.allocator import collect_less_often

app = typer.Typer(
    help="Probabilistic mortality forecasts and pension tables, from HMD releases to SQL.",
    no_args_is_help=True,
    add_completion=False,
    # Its tracebacks print local variables, which may hold credentials.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (pipeline, queries, office, valuation, experience, approval, operations, repair):
    app.add_typer(commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from ..warehouse.store.home import FARR_VERSION

        print(FARR_VERSION)
        raise typer.Exit


@app.callback()
def options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, help="Print the version."
    ),
) -> None:
    pass


def main() -> None:
    atexit.register(gc.freeze)  # collecting everything only to exit takes most of a second
    # Worker processes fill the cores, so each keeps to one thread.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    collect_less_often()
    write_utf8()
    try:
        # Otherwise % and * in a query or a pattern would be expanded, even within quotes.
        app(windows_expand_args=False)
    except FarrError as error:
        tell(f"Error: {error}")
        sys.exit(1)
    except Exception as error:
        from ..warehouse.store.room import is_full_disk

        if is_full_disk(error):
            tell("Error: No space left on the disk. What was published is whole. Run `farr prune`.")
        elif isinstance(error, OSError):
            tell(f"Error: {error}.")
        elif "`farr repair" in str(error):  # a view over a damaged file, in DuckDB's words
            tell(f"Error: {str(error).partition('Error: ')[2] or error}")
        else:
            raise
        sys.exit(1)


if __name__ == "__main__":
    main()
