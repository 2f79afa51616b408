"""Checks a day against the rules. Nothing here comes from clearing or pricing."""
