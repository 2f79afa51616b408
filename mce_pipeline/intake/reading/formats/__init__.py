"""From a file's bytes to its cells, in each format that people send."""
