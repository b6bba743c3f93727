"""The libraries and the processor, which can change a result's last digits but not its id."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

_LIBRARIES = ("numpy", "scipy", "polars", "pyarrow", "statsmodels", "jax")


@cache
def environment() -> dict[str, str]:
    from numpy.lib.introspect import opt_func_info
    from threadpoolctl import threadpool_info

    found = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found[library] = version(library)
    loops = {loop["current"] for of in opt_func_info("^exp$").values() for loop in of.values()}
    kernels = {pool.get("architecture") or "" for pool in threadpool_info()} - {""}
    parts = (platform.system(), platform.machine(), *sorted(loops), *sorted(kernels))
    return found | {"processor": " ".join(parts)}


def environment_change(recorded: dict[str, str] | None) -> str | None:
    """How this machine differs from the one in a manifest, as a clause."""
    if recorded is None:
        return "its libraries and processor were not recorded"
    now = environment()
    changes = [
        f"{name} was {then} and is {now.get(name)}"
        for name, then in recorded.items()
        if then != now.get(name)
    ]
    return ", ".join(changes) or None
