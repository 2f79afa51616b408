"""Internal. D.23 to D.25, the temporary price cap and the load curtailment price."""
