"""The manual's pages, and the examples on them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
GENERATED = (DOCS / "reference", DOCS / "site")
PAGES = [
    ROOT / "README.md",
    *(p for p in sorted(DOCS.rglob("*.md")) if not any(map(p.is_relative_to, GENERATED))),
]


def name(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    """Each fenced or indented block, with its language; shell if it has none."""
    text = page.read_text(encoding="utf-8")
    pattern = r"^```(\w*)\n((?s:.*?))^```|((?:^    .*\n)+)"
    return [
        (kind or "sh", code or indented) for kind, code, indented in re.findall(pattern, text, re.M)
    ]


def examples(page, language):
    return [block for kind, block in blocks(page) if kind == language]


def commands(block):
    """The words of each `farr` command in a shell block."""
    joined = re.sub(r"\\\n| +# .*", " ", block)
    found = re.findall(r'^\s*(?:scripts/)?farr ((?:"[^"]*"|\'[^\']*\'|[^\n"\'])*)', joined, re.M)
    return [shlex.split(command, comments=True) for command in found]
