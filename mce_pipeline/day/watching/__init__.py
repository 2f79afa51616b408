"""Where each day stands, and what has arrived for it."""
