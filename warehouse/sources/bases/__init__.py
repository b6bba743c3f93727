"""Base tables and improvement scales, from XTbML, CSV, Excel or Parquet."""

from .reading import TableFile, read_base_table, read_improvement

__all__ = ["TableFile", "read_base_table", "read_improvement"]
