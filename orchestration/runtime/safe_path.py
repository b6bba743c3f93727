"""Keep the working folder out of the imports of the processes that Farr and Dagster start.

Python puts it first for `-c` and `-m`, so that a user's `operator.py` would hide the library's.
"""

import os
import sys
from pathlib import Path

# Dagster drops the first entry of the path while it loads code, taking it for the working folder.
_EXPENDABLE = str(Path(sys.prefix) / "no-modules")


def keep_working_folder_out() -> None:
    os.environ["PYTHONSAFEPATH"] = "1"
    if (given := os.environ.get("PYTHONPATH")) and not given.startswith(_EXPENDABLE):
        os.environ["PYTHONPATH"] = os.pathsep.join([_EXPENDABLE, given])
