"""HMD's files as this checkout reads them, against an earlier one: the same counts, and the time.

    python -m benchmarks.speed_readers --hmd PATH --before FOLDER

FOLDER holds the earlier checkout under the name `farr`. The two take turns, and the best counts.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

_READ = """
import hashlib, sys, time
from farr.warehouse.sources.counts import scan_release
start = time.process_time()
release = scan_release(sys.argv[1])
tables = [release.read(code).table for code in release.codes]
seconds = time.process_time() - start
print(seconds, hashlib.sha256("".join(table.write_csv() for table in tables).encode()).hexdigest())
"""


def _read(hmd: Path, folder: Path | None) -> tuple[float, str]:
    environment = os.environ | ({"PYTHONPATH": str(folder.resolve())} if folder else {})
    command = [sys.executable, "-P", "-c", _READ, str(hmd)]
    seconds, digest = subprocess.check_output(command, env=environment, text=True).split()
    return float(seconds), digest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, required=True)
    parser.add_argument("--before", type=Path, required=True)
    parser.add_argument("--turns", type=int, default=3)
    chosen = parser.parse_args()
    turns = [[_read(chosen.hmd, f) for f in (chosen.before, None)] for _ in range(chosen.turns)]
    (before, old), (now, new) = (min(runs) for runs in zip(*turns, strict=True))
    print(f"Processor time: {now:.2f} s against {before:.2f} s, a ratio of {now / before:.2f}.")
    print("The counts are the same." if old == new else "The counts differ.")
    sys.exit(old != new)


if __name__ == "__main__":
    main()
