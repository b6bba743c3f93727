"""Play many random years of an office, and check after each step what must always hold.

`tests/sequences.py` has the moves and the rules. Results are kept under benchmarks/results, so a
run that is stopped goes on where it was. `--whole` runs Dagster, the views and the reports too,
which is ten times as slow, and is how an earlier release on PYTHONPATH is tried.
"""

import argparse
import json
import sys
import tempfile
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

RESULTS = Path(__file__).parent / "results"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--sequences", type=int, default=300)
    parser.add_argument("--steps", type=int, default=4)
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("--results", type=Path, default=RESULTS / "sequences.jsonl")
    options = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    sequences = import_module("sequences")
    options.results.parent.mkdir(exist_ok=True)
    options.results.touch()

    def results() -> dict[int, dict]:
        rows = map(json.loads, options.results.read_text(encoding="utf-8").splitlines())
        return {row["seed"]: row for row in rows}

    cuts = nullcontext() if options.whole else import_module("short_cuts").short_cuts()
    with cuts, tempfile.TemporaryDirectory() as start:
        sequences.first_home(Path(start))
        for seed in range(options.first, options.first + options.sequences):
            if seed in results():
                continue
            with tempfile.TemporaryDirectory() as folder:
                played, fault = sequences.Sequence(seed, start, Path(folder, "office")), None
                try:
                    played.play(options.steps)
                except Exception as error:
                    fault = f"{type(error).__name__}: {error}"
                    print(f"Sequence {seed}: {fault}", flush=True)
            with options.results.open("a", encoding="utf-8") as file:
                print(
                    json.dumps({"seed": seed, "compared": played.compared, "fault": fault}),
                    file=file,
                )
    rows = results().values()
    failed = sum(bool(row["fault"]) for row in rows)
    compared = sum(row["compared"] for row in rows)
    print(f"{len(rows)} sequences, {compared} comparisons with a new home, {failed} failed.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
