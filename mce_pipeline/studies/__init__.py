"""Internal. Questions asked of stored revisions."""
