"""Runs of a day that never touch settlement: reproductions and what-ifs."""
