"""From a solved period to the rows of `market.solution`."""
