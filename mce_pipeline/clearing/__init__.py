"""Internal. The program of D.14 to D.22A. Knows nothing of files, DuckDB or Dagster."""
