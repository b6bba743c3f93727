"""Whose are the files that do not say so: go by a neighbour, their own name or their folder."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from ..file_tree import File
from ..hmd.countries import NAMES
from ..hmd.file_names import named_code, named_measure
from ..vocabulary import labels
from ..vocabulary.codes import code_for

UNNAMED = "OWN"
"""The code of a population that no column, file name or folder names."""
# Table builders name a download after the table's number, as in MAN05221 or demo_pjan.
_TABLE_NUMBER = re.compile(r"\d{3}|(?<![a-z])(demo|estat)_|^[A-Z]{3,}\d", re.A)


@dataclass(frozen=True)
class Unclaimed:
    file: File
    measures: frozenset[str] = frozenset()
    """Empty if the file could not be read."""
    place: str | None = None

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.file.name.removesuffix(".gz"))

    @property
    def name(self) -> str:
        return labels.without_labels(self.path.stem, of_a_part=not _is_whole([self]))


def _is_whole(parts: Sequence[Unclaimed]) -> bool:
    measures = frozenset().union(*(part.measures for part in parts))
    return len(measures) > 1 and not measures.isdisjoint(("deaths", "rate"))


def _names_in_folder(parts: Sequence[Unclaimed], known: Mapping[str, object]) -> dict[File, str]:
    """Downloads that are each of no use alone, and named by numbers, belong together."""
    by_name = defaultdict(list)
    for part in parts:
        by_name[code_for(part.name)].append(part)
    names = {part.file: part.name for part in parts}
    if any(_is_whole(group) for name, group in by_name.items() if name):
        return names
    loose = [part for part in parts if not part.name or _TABLE_NUMBER.search(part.path.stem)]
    if _is_whole(by_name[None]):
        loose = by_name[None]
    places = {part.place for part in loose if part.place}
    loose += [part for part in parts if part.place in places and part not in loose]
    for part in loose:
        is_known = part.place and code_for(part.place) in known
        names[part.file] = (
            part.place if is_known or len(places) > 1 else min(places, default="")
        ) or ""
    return names


def claim(
    parts: Sequence[Unclaimed], known: Mapping[str, Sequence[File]]
) -> Iterator[tuple[File, str, str]]:
    """Each file with its population's code and name."""
    neighbours, by_folder = defaultdict(set), defaultdict(list)
    for code, files in known.items():
        for file in files:
            neighbours[PurePosixPath(file.name).parent].add(code)
    for part in parts:
        by_folder[part.path.parent].append(part)
    has_several_folders = len({*by_folder, *neighbours}) > 1
    for folder, ours in by_folder.items():
        own_folder = folder.parent if folder.name.upper() == "STATS" else folder
        for file, name in _names_in_folder(ours, known).items():
            code = named_code(file.name) or code_for(name)
            if named_measure(file.name) and code not in NAMES and len(neighbours[folder]) == 1:
                (code,) = neighbours[folder]
            if not code and has_several_folders:
                name = labels.without_labels(own_folder.name, of_a_part=_is_role(own_folder.name))
                code = code_for(name)
            yield file, code or UNNAMED, name


def _is_role(folder: str) -> bool:
    """Whether a folder is named only for what it holds, as `population` is."""
    return bool(labels.exact_labels(folder))
