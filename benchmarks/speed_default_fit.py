"""The processor time of the default model's fits, as a ratio to that of an earlier checkout.

python -m benchmarks.speed_default_fit --hmd HMD --release FOLDER

`FOLDER` holds the earlier checkout, under the name `farr`.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from .tables import print_table

_TURNS = 2
_FITS = """
import sys, time, farr
from farr.models.forecasting.fitting import fit_model

data = farr.read_hmd(sys.argv[1])
first, *codes = list(data)[::5]
fit_model("ensemble", data[first], data)
began = time.process_time()
for code in codes:
    for last_year in (None, 2004):
        fit_model("ensemble", data[code], data, last_year=last_year)
print((time.process_time() - began) / (2 * len(codes)))
"""


def seconds_a_fit(folder: Path, hmd: Path) -> float:
    settings = {"PYTHONPATH": str(folder.resolve()), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-c", _FITS, str(hmd)]
    return float(subprocess.check_output(command, env=os.environ | settings))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, required=True)
    parser.add_argument("--release", type=Path, required=True)
    arguments = parser.parse_args()
    folders = (arguments.release, Path(__file__).resolve().parents[2])
    turns = [[seconds_a_fit(folder, arguments.hmd) for folder in folders] for _ in range(_TURNS)]
    before, now = map(min, zip(*turns, strict=True))
    row = (f"{value:.2f}" for value in (before, now, now / before))
    print_table("Seconds for one fit", ("Release", "Now", "Ratio"), [row])


if __name__ == "__main__":
    main()
