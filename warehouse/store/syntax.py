"""What a module's source means: its syntax tree without comments, docstrings or layout."""

import ast
import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass
from importlib.util import resolve_name
from pathlib import Path

from .files import write_atomically

# Fields that say nothing of what code does, or that only some versions of Python have.
_IGNORED = {"ctx", "kind", "type_comment", "type_ignores"}
# A change to this module makes every remembered reading void.
_READER = hashlib.sha256(Path(__file__).read_bytes()).digest()


@dataclass(frozen=True)
class Syntax:
    digest: str
    imports: tuple[str, ...]
    """Absolute names, of modules and of things in them."""
    words: tuple[str, ...]
    """The strings in the code that could be names."""


def _does_nothing(node: object) -> bool:
    """A docstring, or a block that only a type checker reads."""
    match node:
        case ast.Expr(ast.Constant(str())) | ast.Pass():
            return True
        case ast.If(ast.Name("TYPE_CHECKING"), _, []):
            return True
    return False


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    match node:
        case ast.Import(names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module, names, level):
            with suppress(ImportError):
                yield (parent := resolve_name("." * level + (module or ""), package))
                yield from (f"{parent}.{alias.name}" for alias in names)


def _parse(content: bytes, package: str) -> Syntax:
    tokens: list[str] = []
    imports: list[str] = []
    words: set[str] = set()

    def visit(node: ast.AST) -> None:
        tokens.append(type(node).__name__)
        if isinstance(node, ast.Constant):
            tokens.append(ascii(node.value))
            if isinstance(node.value, str) and node.value.isidentifier():
                words.add(node.value)
            return
        if isinstance(node, ast.Import | ast.ImportFrom):
            imports.extend(_imports(node, package))
        for name, value in ast.iter_fields(node):
            if value is None or name in _IGNORED:
                continue
            for item in value if isinstance(value, list) else [value]:
                if not isinstance(item, ast.AST):
                    tokens.append(f"{name}={item}")
                elif not _does_nothing(item):
                    tokens.append(name)
                    visit(item)
        tokens.append(")")

    try:
        visit(ast.parse(content))
    except (SyntaxError, ValueError):  # half edited: whatever imports it will say so
        return Syntax(hashlib.sha256(content).hexdigest(), (), ())
    digest = hashlib.sha256(" ".join(tokens).encode()).hexdigest()
    return Syntax(digest, tuple(imports), tuple(sorted(words)))


def read_syntax(path: Path, content: bytes, package: str) -> Syntax:
    """Parsing all of Farr takes seconds, so the result is kept beside Python's own."""
    kept = path.parent / "__pycache__" / f"{path.stem}.syntax.json"
    key = hashlib.sha256(_READER + package.encode() + content).hexdigest()
    with suppress(OSError, ValueError, KeyError, TypeError):
        digest, imports, words = json.loads(kept.read_bytes())[key]
        return Syntax(digest, tuple(imports), tuple(words))
    syntax = _parse(content, package)
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        write_atomically(kept, json.dumps({key: astuple(syntax)}).encode(), durable=False)
    return syntax
