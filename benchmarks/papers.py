"""Every reproduction of a paper or standard, beside its published values.

Each part's output is kept under benchmarks/results/papers, so a run that is stopped goes on where
it was. Delete benchmarks/results after changing a model.
"""

import argparse
import subprocess
import sys
from pathlib import Path

RESULTS = Path(__file__).parent / "results" / "papers"
# part: the benchmark that it runs, and which of the paths below that takes besides --hmd
PARTS = {
    "ag2020": ("standard_ag2020", "pool"),
    "kjaergaard": ("paper_kjaergaard", None),
    "bergeron_boucher": ("paper_bergeron_boucher", None),
    "long_horizons": ("paper_long_horizons", None),
    "bohk_rau": ("paper_bohk_rau", None),
    "hilton": (
        "paper_hilton --parts components robustness ons_expectancy findings holdback ons",
        "official",
    ),
}


def output_of(part: str, options: argparse.Namespace) -> str:
    kept = RESULTS / f"{part}.md"
    if not kept.exists():
        module, *arguments = PARTS[part][0].split()
        for name in filter(None, ("hmd", PARTS[part][1])):
            arguments += [f"--{name}", getattr(options, name)]
        command = [sys.executable, "-m", f"{__package__}.{module}", *arguments]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        RESULTS.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(printed)
    return kept.read_text(encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--official", default="../shared/official")
    parser.add_argument("--pool", default="../shared/standards/ag/europe_1970_2018.csv")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    for part in options.parts:
        print(f"\n## {part}\n{output_of(part, options)}", flush=True)


if __name__ == "__main__":
    main()
