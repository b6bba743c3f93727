"""Farr's tasks in a clone, on any system. Each first installs what it needs into .venv.

    python scripts/run.py farr ARGUMENTS    the farr command
    python scripts/run.py test ARGUMENTS    the tests; the arguments go to pytest
    python scripts/run.py manual            the manual, built into docs/site
    python scripts/run.py setup [EXTRAS]    the installation alone, with extras such as test,lint

It needs only the standard library, and starts on old Pythons too, to say which one Farr needs.
"""

import hashlib
import os
import platform
import re
import signal
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / "python"
PIP_INSTALL = (PYTHON, "-P", "-m", "pip", "install", "--quiet")
PACKAGES = ("api", "assets", "models", "orchestration", "quality", "warehouse")
# JAX publishes no build for these.
UNSUPPORTED = {("Darwin", "x86_64"): "an Intel Mac", ("Windows", "ARM64"): "Windows on Arm"}


def succeeds(*command: object) -> bool:
    """Its output is progress, which must not mix with a command's results."""
    return subprocess.call(list(map(str, command)), cwd=ROOT, stdout=sys.stderr) == 0


def require(*command: object) -> None:
    if not succeeds(*command):
        sys.exit(f"This failed: {' '.join(map(str, command))}")


def become(*command: object) -> NoReturn:
    arguments = list(map(str, command))
    if os.name != "nt":
        os.execv(arguments[0], arguments)
    # On Windows, exec would return to the prompt at once. Ctrl-C reaches the command by itself.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(arguments))


def why_unsupported(version: "tuple[int, ...]", system: str, machine: str) -> "str | None":
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    ((oldest, beyond),) = re.findall(r'requires-python = ">=3\.(\d+),<3\.(\d+)"', project)
    if not (3, int(oldest)) <= version < (3, int(beyond)):
        return (
            f"Farr needs Python 3.{oldest} to 3.{int(beyond) - 1}, and this is "
            f"{version[0]}.{version[1]}. Run scripts/run.py with one of those."
        )
    if (system, machine) in UNSUPPORTED:
        return f"Farr needs JAX, which has no build for {UNSUPPORTED[system, machine]}."
    return None


def setup(extras: str = "") -> None:
    """Install Farr with the tested versions, unless that is done already."""
    declared = b"".join(
        (ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")
    )
    stamp = f"installed-{hashlib.sha256(bytes(ROOT) + declared).hexdigest()[:12]}"
    # Each extra has a stamp of its own, so that an earlier, wider installation serves.
    stamps = [VENV / stamp, *(VENV / f"{stamp}-{extra}" for extra in extras.split(",") if extra)]
    if all(path.exists() for path in stamps):
        return
    if not any(PROGRAMS.glob("pip*")):
        if problem := why_unsupported(sys.version_info[:2], platform.system(), platform.machine()):
            sys.exit(problem)
        require(sys.executable, "-P", "-m", "venv", VENV)
    print("Installing Farr into .venv; this takes a few minutes, once.", file=sys.stderr)
    project = f".[{extras}]" if extras else "."
    require(*PIP_INSTALL, "--constraint", "constraints.txt", "--editable", project)
    # pip compiles the libraries, but not an editable project.
    require(PYTHON, "-P", "-m", "compileall", "-q", *ROOT.glob("*.py"), *PACKAGES)
    for path in stamps:
        path.touch()


def farr(*arguments: str) -> None:
    setup()
    become(PROGRAMS / "farr", *arguments)


def test(*arguments: str) -> None:
    setup("test,dask,postgres")
    # A second, older DuckDB plays the client of an analyst or a BI tool. Its test skips without it.
    old = VENV / "old-duckdb"
    if not (old.is_dir() or succeeds(*PIP_INSTALL, "--no-deps", "--target", old, "duckdb==1.4.5")):
        print("DuckDB 1.4 could not be installed.", file=sys.stderr)
    os.chdir(ROOT)
    become(PROGRAMS / "pytest", "--numprocesses", "auto", "--maxprocesses", 4, *arguments)


def manual() -> None:
    """Any warning, such as a broken link, fails the build."""
    setup("docs")
    flags = ("--quiet", "--fail-on-warning", "--fresh-env")
    require(PROGRAMS / "sphinx-build", *flags, "docs", "docs/site")
    print("The manual is at docs/site/index.html.")


TASKS = {task.__name__: task for task in (farr, test, manual, setup)}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    TASKS[sys.argv[1]](*sys.argv[2:])
