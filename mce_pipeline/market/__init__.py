"""Internal. What a market is: its tables, parameters, calendar and results."""
