"""What each patch that is there for speed gains, as a share of a run without it.

Each is tried on the quick run that favours it most. The quickest of some turns counts.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from .speed_against_release import measure, release_of
from .tables import print_table

_RUNTIME = "farr.orchestration.runtime"
# patch: populations, workers, and the code that takes it out
PATCHES = {
    "Connections that stay open": (
        8,
        1,
        f"import {_RUNTIME}.pooling as p, {_RUNTIME}.instance as i; "
        "p.open_pooling_instance = i.open_instance",
    ),
    "No copy of the job for each run": (
        8,
        1,
        f"import {_RUNTIME}.runs as r; r.core_execute_in_process = lambda c, j, i, _, __, t: "
        "j.get_definition().execute_in_process(c, i, raise_on_error=False, tags=t)",
    ),
    "Less collecting of garbage": (1, 1, "cli.collect_less_often = lambda: None"),
    "Deferred imports in Great Expectations": (
        1,
        1,
        "import contextlib, farr.quality.deferred_imports as d; "
        "d.deferring = lambda *_: contextlib.nullcontext()",
    ),
    "A head start for validation": (
        1,
        2,
        f"import {_RUNTIME}.head_start as h; h._is_one_new_population = lambda *_: False",
    ),
}


def _row(name: str, hmd: Path, turns: int) -> list[str]:
    populations, workers, undo = PATCHES[name]
    seconds: dict[str, list[float]] = {"pass": [], undo: []}
    with tempfile.TemporaryDirectory() as folder:
        release = release_of(hmd, populations, Path(folder))
        run = ["run", "--models", "lee_carter", "--hmd", str(release), "--workers", str(workers)]
        for code in [*seconds] * turns:
            program = (
                "import gc, farr.orchestration.cli as cli; usual = gc.get_threshold(); "
                f"cli.collect_less_often(); {code}; gc.set_threshold(*usual); cli.main()"
            )
            seconds[code].append(
                measure(Path(sys.executable), run, Path(folder), ("-c", program)).seconds
            )
    with_it, without = map(min, seconds.values())
    return [
        name,
        str(populations),
        f"{with_it:.1f}",
        f"{without:.1f}",
        f"{1 - with_it / without:.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, default=Path("../shared/hmd"))
    parser.add_argument("--turns", type=int, default=2)
    options = parser.parse_args()
    header = ("Patch", "Populations", "With, s", "Without, s", "Gain")
    print_table(
        "Patches", header, (_row(name, options.hmd.resolve(), options.turns) for name in PATCHES)
    )


if __name__ == "__main__":
    main()
