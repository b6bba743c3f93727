"""Files with one record a row, such as a scheme's members, read by declared fields.

Every word of a used title, every row and every used cell is accounted for, or the file is refused.
"""

from .fields import Field
from .mapping import ColumnMap, parse_mapping
from .reading import read_records
from .result import Records

__all__ = ["ColumnMap", "Field", "Records", "parse_mapping", "read_records"]
