"""Reads offers and outages under headers that are not ours, where only one meaning is possible."""
