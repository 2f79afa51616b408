"""What each cell is, by where it stands: a title, a header, a row's time, or data."""
