"""What a file's path claims about it."""

import re
from pathlib import PurePosixPath

from .countries import CODE, NAMES, hmd_code

ITEMS = {"deaths": "Deaths_1x1", "exposure": "Exposures_1x1"}

_ITEM = re.compile(r"(?<![a-z])(death|exposure)s?[ _.-]?1x1(?![0-9])", re.I)
_OTHER_ITEM = re.compile(r"(?<![0-9])(1x5|1x10|5x1|5x5|5x10)(?![0-9])|lexis", re.I)
_CODE_PREFIX = re.compile(r"([^.]+)\.(?:[a-z]+_(\d+x\d+|lexis)|population5?\.)", re.I)


def named_measure(name: str) -> str | None:
    found = _ITEM.search(PurePosixPath(name).name)
    return found and {"death": "deaths", "exposure": "exposure"}[found[1].lower()]


def is_other_hmd_file(name: str) -> bool:
    """Whether the path alone shows one of the many HMD files that Farr does not need."""
    path = PurePosixPath(name.lower())
    in_stats = path.parent.name == "stats" and path.suffix == ".txt"
    in_sources = not {"inputdb", "docs"}.isdisjoint(path.parts[:-1])
    return in_stats or in_sources or bool(_OTHER_ITEM.search(path.name))


def named_code(name: str) -> str | None:
    """The code in `DNK.Deaths_1x1.txt`, `DNK/STATS/...` or `DNK/...`."""
    *folders, file = name.split("/")
    if prefix := _CODE_PREFIX.match(file):
        claim = prefix[1]
    elif len(folders) > 1 and folders[-1].upper() == "STATS":
        claim = folders[-2]
    else:
        return folders[-1].upper() if folders and folders[-1].upper() in NAMES else None
    return hmd_code(claim) or (claim if CODE.fullmatch(claim) and claim == claim.upper() else None)
