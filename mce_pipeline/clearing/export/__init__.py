"""The program behind a cleared period, with names, for a person to read and another solver to solve."""
