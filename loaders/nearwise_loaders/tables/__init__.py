"""Tables that declare no keys: CSV files, workbooks, Parquet files, and pandas and Arrow tables."""

from .source import TableSource

__all__ = ["TableSource"]
