"""A release: the populations in a folder, a zip or a single table."""

import hashlib
import shutil
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp

from ....models.errors import InputError
from .. import limits
from ..declarations import Layouts, checked_layouts, declared_for
from ..file_tree import File
from ..vocabulary.labels import mentioned_labels
from ..vocabulary.territories import eurostat_territory
from .cells import Sheet
from .joining import join_history
from .population import PopulationReading, read_population
from .survey import Survey, survey_files
from .tables import read_sheets

_MOST_NOTICES_IN_ERROR = 3
_READING = 2
"""Raised when tables other than HMD's 1x1 files come to be read differently, so that a home that
holds such a release reads it again."""


@dataclass(frozen=True, eq=False)
class Release:
    """A list of files. Counts are read one population at a time, and not kept."""

    codes: tuple[str, ...]
    notices: tuple[str, ...]
    _survey: Survey = field(repr=False)

    @cached_property
    def _owners(self) -> dict[File, list[str]]:
        owners: dict[File, list[str]] = {}
        for code in self.codes:
            for file in self._survey.files[code]:
                owners.setdefault(file, []).append(code)
        return owners

    @cached_property
    def digest(self) -> str:
        """SHA-256 over the codes and the content of their files, wherever those lie."""
        entries = set()
        for file, codes in self._owners.items():
            content = hashlib.sha256(_content_or_nothing(file)).hexdigest()
            entries |= {f"{code} {_named_roles(file)} {content}" for code in codes}
        if not self._owners.keys() <= self._survey.holds.keys():
            entries.add(f"reading {_READING}")
        return hashlib.sha256("\n".join(sorted(entries)).encode()).hexdigest()

    @property
    def former_codes(self) -> dict[str, str]:
        """What earlier versions called Eurostat's territories, such as `NL`, by their code."""
        return self._survey.former_codes

    @cached_property
    def file_names(self) -> list[str]:
        """Of the files that Farr uses, made distinct."""
        names: dict[str, str] = {}
        for file in self._owners:
            name, copy = file.name, 1
            while name.lower() in names:
                copy += 1
                path = PurePosixPath(file.name)
                name = str(path.with_stem(f"{path.stem} ({copy})"))
            names[name.lower()] = name
        return list(names.values())

    def raw_files(self) -> Iterator[tuple[str, bytes]]:
        """The files that Farr uses. Written to a folder, they scan to the same release."""
        return zip(self.file_names, map(_content_or_nothing, self._owners), strict=True)

    def read(self, code: str) -> PopulationReading:
        if code not in self.codes and eurostat_territory(code) in self.codes:
            code = str(eurostat_territory(code))
        if code not in self.codes:
            raise InputError(f"{code} is not in this release, which has {', '.join(self.codes)}.")
        survey = self._survey
        skipped = survey.notices[:_MOST_NOTICES_IN_ERROR]
        files, name = survey.files[code], survey.names.get(code)
        own = [file for file in files if file in survey.tables]
        hmds = [file for file in files if file not in survey.tables]
        if hmds and any(declared_for(f.name, survey.layouts).layout.history == "join" for f in own):
            history, recent = (read_population(code, f, self._sheets, name) for f in (hmds, own))
            return replace(join_history(history, recent), joins_history=False)
        return read_population(code, files, self._sheets, name, skipped)

    def _sheets(self, file: File) -> list[Sheet]:
        """A table that holds several populations is parsed once for all of them."""
        layouts = self._survey.layouts
        if file not in self._survey.tables:  # HMD's own files have their layout
            layouts = {"*": {"totals": declared_for(file.name, layouts).layout.totals}}
        return self._survey.shared.get(file) or read_sheets(file.name, file.read(), layouts)


def _named_roles(file: File) -> list[tuple[str, str]]:
    """An untitled table may take its measure or sex from its name, which is then content too."""
    return sorted(mentioned_labels(PurePosixPath(file.name.removesuffix(".gz")).stem).items())


def _content_or_nothing(file: File) -> bytes:
    """A file that cannot be read holds back its own population, and not the release."""
    try:
        return file.read()
    except InputError:
        return b""


def scan_release(path: str | Path, layouts: Layouts | None = None) -> Release:
    """Find the populations. Faults of the release as a whole raise an InputError."""
    layouts = checked_layouts(layouts)
    scratch = Path(mkdtemp(prefix="farr-pooled-"))
    try:
        survey = survey_files(Path(path), scratch, layouts)
        if not survey.files:
            raise InputError(
                f"{path}: no deaths and exposures were found. Farr needs HMD's Deaths_1x1.txt and "
                "Exposures_1x1.txt, or tables of deaths and of exposure or population, by sex, "
                "year and age. " + " ".join(survey.notices[:_MOST_NOTICES_IN_ERROR])
            )
        for files in survey.files.values():
            for file in files:
                limits.check_size(file.name, file.size, limits.MAX_FILE_BYTES)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    release = Release(tuple(sorted(survey.files)), tuple(survey.notices), survey)
    if any(scratch.iterdir()):
        weakref.finalize(release, shutil.rmtree, scratch, ignore_errors=True)
    else:
        scratch.rmdir()
    return release
