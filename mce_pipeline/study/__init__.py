"""A market to change and clear in memory, and its results: the objects that a notebook works with."""
