"""Checksums of files, and the ids that name artefacts."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def content_id(*parts: Any) -> str:
    """A short name for JSON-like content."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def result_id(code: str, inputs: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """The one rule for a result's id: its code's digest, its inputs' ids and its settings."""
    return content_id(code, inputs, settings)
