"""What a valuation reads: a scheme's members, and a yield curve."""

from .curve import read_curve
from .reading import MemberFile, read_member_file, read_members

__all__ = ["MemberFile", "read_curve", "read_member_file", "read_members"]
