"""Internal. The `mce` command."""
