"""Tables that declare no keys: CSV files, workbooks, Parquet files, and pandas and Arrow tables."""
