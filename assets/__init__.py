"""Internal. The Dagster graph: assets, checks, schedule, sensors and resources."""
