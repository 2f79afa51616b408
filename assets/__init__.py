"""Internal. Dagster alone: the work itself is in `mce_pipeline.day`.

The flow of a day is intake.py, solutions.py, prices.py, outputs.py and publication.py, in that order.
"""
