"""What an experience study reads: members' records by dates or by ages, or grouped counts."""

from .reading import column_name, read_experience

__all__ = ["column_name", "read_experience"]
