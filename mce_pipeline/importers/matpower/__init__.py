"""A market folder from a MATPOWER case."""
