"""A sparse mixed-integer program, and the algebra in which the formulation writes it."""
