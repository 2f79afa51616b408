"""What changed between two revisions: inputs, prices, schedules and money."""
