"""The rules that inputs must meet, and Great Expectations as their judge."""
