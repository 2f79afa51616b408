"""Speed measurements, and the row-for-row form of the rules. Not part of the installed package."""
