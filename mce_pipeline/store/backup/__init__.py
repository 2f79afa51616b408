"""A copy of a store, made while runs go on. `update.py` has the steps."""
