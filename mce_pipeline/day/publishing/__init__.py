"""How results become a day's revision, and what follows from that."""
