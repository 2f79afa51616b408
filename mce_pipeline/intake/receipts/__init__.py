"""Internal. Shows each sender what was understood of its files."""
