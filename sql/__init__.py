"""Internal. The SQL files."""
