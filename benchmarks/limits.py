"""Time and peak memory of the answers to oversized input. Each should take under 10 s and 1.5 GB.

python -m benchmarks.limits HOME
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xlsxwriter

_MEMBER = "M,70,12000"


def _cases(folder: Path) -> dict[str, list[object]]:
    def saved(name: str, text: str) -> Path:
        (folder / name).write_text(text)
        return folder / name

    with xlsxwriter.Workbook(folder / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["sex", "age", "pension"])
        sheet.write("AB1048576", 1)
    with (folder / "large.toml").open("wb") as file:
        file.truncate(500_000_000)
    titles = ",".join(f"extra {number}" for number in range(16_000))
    wide = saved("wide.csv", f"sex,age,pension,{titles}\n{_MEMBER}{',1' * 16_000}\n")
    unbroken = saved("line.csv", "sex,age,pension," + f"{_MEMBER}," * 820_000)
    plain = saved("plain.csv", f"sex,age,pension\n{_MEMBER}\n")
    return {
        "a billion refits": ["value", plain, "--one-year-refits", 1_000_000_000],
        "a far cell": ["value", folder / "far.xlsx"],
        "no line ends": ["value", unbroken],
        "500 MB of settings": ["run", "--config", folder / "large.toml"],
        "16,000 columns": ["value", wide, "--one-year-refits", 0],
        "too many paths": ["run", "--paths", 50_000, "--horizon", 101],
        "the year 1499": ["run", "--first-year", 1499],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path, help="a home with the forecast of one population")
    home = parser.parse_args().home
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for case, words in _cases(folder).items():
            command = [Path(sys.executable).with_name("farr"), *map(str, words), "--home", home]
            with tempfile.TemporaryFile("w+") as said:
                start = time.monotonic()
                process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=said)
                usage = os.wait4(process.pid, 0)[2]
                said.seek(0)
                lines = said.read().splitlines() or [""]
            print(
                f"{case}: {time.monotonic() - start:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} "
                f"of processor), {usage.ru_maxrss / 1e6:.2f} GB, {len(lines)} lines. "
                f"{lines[-1][:200]}"
            )


if __name__ == "__main__":
    main()
