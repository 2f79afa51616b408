"""What a day rests on: its files, the clock, and the days before it."""
