"""Says in a few lines why a period cleared as it did, from the figures that the audit verifies."""
