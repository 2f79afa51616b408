"""One self-contained HTML page for a published day."""
