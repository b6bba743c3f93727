"""Digests of source code, so that a result's id covers the code that made it.

The digest of some modules covers their syntax trees and, by reading import statements, those of all
that they import from the packages named. Nothing is imported to find that out.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ...models.extensions import look_again
from .digests import content_id
from .syntax import read_syntax

FARR, NUMERICS = "farr", "farr.models"
# These decide what is made and where it is kept. What they decide is in the recipe itself.
_BOOKKEEPING = (
    "farr.aliases.",
    "farr.assets.forecasting.versions.",
    "farr.assets.product.",
    "farr.assets.publishing.",
    "farr.assets.settings.plan.",
    "farr.models.extensions.",
    "farr.models.registry.",
    "farr.warehouse.store.",
)
_ENCODINGS = ("farr.warehouse.store.fit_file", "farr.warehouse.store.path_file")
_DATA_SUFFIXES = (".sql", ".j2", ".css", ".js", ".json", ".csv", ".npz", ".npy")


@dataclass(frozen=True)
class Source:
    text: str
    digest: str
    imports: tuple[str, ...]
    """Absolute names, of modules and of things in them."""
    words: tuple[str, ...] = ()
    """The strings in the code that could be names."""


def is_bookkeeping(module: str) -> bool:
    return f"{module}.".startswith(_BOOKKEEPING) and module not in _ENCODINGS


@cache
def _file_of(module: str) -> Path | None:
    top, *inner = module.split(".")
    spec = find_spec(top)
    if spec is None:
        return None
    if not spec.submodule_search_locations:
        return Path(spec.origin) if spec.origin and not inner else None
    for folder in spec.submodule_search_locations:
        stem = Path(folder).joinpath(*inner)
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.is_file():
                return path
    return None


@cache
def _data_digest(folder: Path) -> bytes:
    """Of the queries, templates and tables that lie beside modules."""
    digest = hashlib.sha256()
    for path in sorted([*folder.iterdir(), *folder.glob("templates/*")]):
        if path.suffix in _DATA_SUFFIXES:
            digest.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.digest()


@cache
def source_of(module: str) -> Source | None:
    """Read once, like the module itself, so that an edit does not relabel running code."""
    if (path := _file_of(module)) is None:
        return None
    content = path.read_bytes()
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    syntax = read_syntax(path, content, package)
    data = _data_digest(path.parent) if package not in ("", FARR) else b""
    digest = hashlib.sha256(syntax.digest.encode() + data).hexdigest()
    return Source(content.decode(errors="replace"), digest, syntax.imports, syntax.words)


@cache
def closure(*modules: str, within: tuple[str, ...] = ()) -> dict[str, Source]:
    """The modules, and all that they import from the packages `within`.

    By default those are Farr and the modules' own.
    """
    packages = within or (FARR, *(module.partition(".")[0] for module in modules))
    found, waiting, prefixes = {}, list(modules), tuple(f"{package}." for package in packages)
    while waiting:
        name = waiting.pop()
        if name not in found and not is_bookkeeping(name) and (source := source_of(name)):
            found[name] = source
            waiting += [other for other in source.imports if f"{other}.".startswith(prefixes)]
    return found


@cache
def code_version(*modules: str, within: tuple[str, ...] = ()) -> str:
    return content_id({name: s.digest for name, s in closure(*modules, within=within).items()})


def read_code_again() -> None:
    """For a long-lived process that plans runs but leaves the computing to new processes."""
    look_again()
    for remembered in (_file_of, _data_digest, source_of, closure, code_version):
        remembered.cache_clear()
