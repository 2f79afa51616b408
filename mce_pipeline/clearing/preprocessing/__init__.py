"""Our reading of D.1 to D.13: from a day's tables to the sets and constants of one period."""
