"""A population's tables as an office prints them: rounded, marked, suppressed and credited."""

from .files import write_publication
from .settings import PublicationSettings

__all__ = ["PublicationSettings", "write_publication"]
