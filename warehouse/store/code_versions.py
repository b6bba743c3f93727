"""Digests of source code, so that a result's id covers the code that made it.

The digest of some modules covers their files and, by reading import statements, all that they
import from the packages named. Nothing is imported to find that out.
"""

import ast
import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

from ...models.extensions import look_again
from .digests import content_id

NUMERICS = "farr.models"
# A list of names: a new entry changes no other model's numbers.
_REGISTRY = f"{NUMERICS}.registry"
_IMPORT = re.compile(r"^[ \t]*(from [\w.]+ import (?:\([^)]*\)|.*)|import [\w.].*)", re.MULTILINE)
_DATA_SUFFIXES = (".sql", ".j2", ".css", ".js", ".json", ".csv", ".npz", ".npy")


@dataclass(frozen=True)
class Source:
    text: str
    digest: str
    imports: tuple[str, ...]
    """Absolute names, of modules and of things in them."""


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


def _imports(text: str, package: str) -> Iterator[str]:
    for statement in _IMPORT.findall(text):
        with suppress(SyntaxError, ImportError):  # a line of prose may start with "import"
            match ast.parse(statement).body[0]:
                case ast.Import(names):
                    yield from (alias.name for alias in names)
                case ast.ImportFrom(module, names, level):
                    yield (parent := resolve_name("." * level + (module or ""), package))
                    yield from (f"{parent}.{alias.name}" for alias in names)


@cache
def _data_digest(folder: Path) -> bytes:
    """Of the queries, templates and tables that lie beside modules."""
    digest = hashlib.sha256()
    for path in sorted(folder.iterdir()):
        if path.suffix in _DATA_SUFFIXES:
            digest.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.digest()


@cache
def source_of(module: str) -> Source | None:
    """Read once, like the module itself, so that an edit does not relabel running code."""
    if (path := _file_of(module)) is None:
        return None
    text = path.read_text(encoding="utf-8", errors="replace")
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    data = _data_digest(path.parent) if package else b""
    digest = hashlib.sha256(text.encode() + data).hexdigest()
    return Source(text, digest, tuple(_imports(text, package)))


@cache
def closure(*modules: str, within: tuple[str, ...] = (NUMERICS,)) -> dict[str, Source]:
    """The modules, and all that they import from the packages `within`."""
    found, waiting, prefixes = {}, list(modules), tuple(f"{package}." for package in within)
    while waiting:
        name = waiting.pop()
        if name not in found and name != _REGISTRY and (source := source_of(name)):
            found[name] = source
            waiting += [other for other in source.imports if f"{other}.".startswith(prefixes)]
    return found


@cache
def code_version(*modules: str, within: tuple[str, ...] = (NUMERICS,)) -> str:
    return content_id({name: s.digest for name, s in closure(*modules, within=within).items()})


def read_code_again() -> None:
    """For a long-lived process that plans runs but leaves the computing to new processes."""
    look_again()
    for remembered in (_file_of, _data_digest, source_of, closure, code_version):
        remembered.cache_clear()
