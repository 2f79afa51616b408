"""Our prices set beside those that EMC published."""
