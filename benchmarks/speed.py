"""Every speed and memory figure in the docs. A part that has finished is not run again."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

RESULTS = Path(__file__).parent / "results" / "speed"
PARTS = {
    **{
        part: ("speed_pipeline", "--parts", part)
        for part in ("lee_carter", "default", "many_paths", "many_populations")
    },
    **{
        part: (f"speed_{part}",)
        for part in ("gnm", "reference_search", "bohk_rau", "gam", "valuation", "cluster")
    },
    "cluster_nuts": ("speed_cluster", "--models", "bohk_rau_loglog"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--official", default="../shared/official")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--again", action="store_true", help="measure finished parts anew")
    options = parser.parse_args()
    RESULTS.mkdir(parents=True, exist_ok=True)
    failed = []
    for part in options.parts:
        saved, (module, *arguments) = RESULTS / f"{part}.md", PARTS[part]
        if module == "speed_cluster" and not os.environ.get("FARR_POSTGRES_URL"):
            print(f"## {part}\n\nSkipped: it needs FARR_POSTGRES_URL.\n")
            continue
        if options.again or not saved.exists():
            arguments += ["--official", options.official] if module == "speed_pipeline" else []
            command = [
                sys.executable,
                "-m",
                f"benchmarks.{module}",
                "--hmd",
                options.hmd,
                *arguments,
            ]
            done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
            if done.returncode:
                print(done.stdout)
                failed.append(part)
                continue
            saved.write_text(done.stdout, encoding="utf-8")
        print(f"## {part}\n\n{saved.read_text(encoding='utf-8')}", flush=True)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
