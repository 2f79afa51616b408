"""The one reader of tables as people send them: CSV, xlsx and Parquet."""
