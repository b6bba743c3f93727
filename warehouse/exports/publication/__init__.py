"""A population's tables as an office prints them: rounded, marked, suppressed and credited."""

from .files import write_publication

__all__ = ["write_publication"]
