"""Which files govern a day, whose they are, and which table each gives."""
