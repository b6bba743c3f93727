"""A population's code from its name. Codes go into paths, and distinct names keep distinct ones."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import polars as pl

from ..hmd.countries import CODE, hmd_code, name_words
from ..hmd.file_names import named_code
from ..hmd.titles import Title

_LONGEST_STEM = 57


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _with_digest(name: str) -> str:
    stem = "_".join(name_words(name)).upper()[:_LONGEST_STEM] or "P"
    return f"{stem}_{hashlib.sha256(_key(name).encode()).hexdigest()[:6].upper()}"


def _is_lost(character: str) -> bool:
    """Whether it tells names apart, and has no likeness among the letters of a code."""
    if character.isascii():
        return character in "<>%"
    kind = unicodedata.category(character)[0]
    return kind in "LNS" and not unicodedata.name(character, "").startswith("LATIN")


def code_for(name: str) -> str | None:
    """HMD's code, or else the name in capitals, cut down to what is safe in a path.

    A name in another script gets a digest of itself, as in `ZONE_1F2E3D`.
    """
    if any(map(_is_lost, name)):
        return _with_digest(name)
    if name.isupper() and CODE.fullmatch(name) and not hmd_code(name):
        return name
    name = re.sub(r"(?<=\w)[-−]\s*$", " minus", name).replace("+", " plus ")
    return hmd_code(name) or "_".join(name_words(name)).upper()[:64] or None


def codes_for(names: Iterable[str]) -> dict[str, str | None]:
    """Names of one table that would share a code, such as `Åre` and `Are`, each get a digest."""
    codes = {name: code_for(name) for name in names}
    users = Counter({_key(name): code for name, code in codes.items()}.values())
    return {
        name: _with_digest(name) if code and users[code] > 1 and not hmd_code(code) else code
        for name, code in codes.items()
    }


def misspelt(names: pl.Series) -> dict[str, str]:
    """Names that differ from a more frequent one only by a stray mark, as `North.` from `North`."""
    usual: dict[str, str] = {}
    slips = {}
    for name, _ in sorted(
        names.drop_nulls().value_counts().rows(), key=lambda row: (-row[1], row[0])
    ):
        first = usual.setdefault(_key(re.sub(r"[.,;:'\"`*_]", " ", name)), name)
        if _key(first) != _key(name):
            slips[name] = first
    return slips


def hmd_file_code(name: str, title: Title | None) -> str | None:
    """A code in the path comes first, because HMD's titles hold only names."""
    return named_code(name) or (code_for(title.country) if title else None)
