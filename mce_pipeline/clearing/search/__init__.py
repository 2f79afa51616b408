"""From a program to its one optimal schedule and its one set of prices."""
