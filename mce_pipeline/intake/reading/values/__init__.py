"""From a cell's text to a number, a time or a unit."""
