"""Says in a few lines why a period cleared as it did, from the figures that the audit verifies.

The modules index the audit's arrays, whose axes are period, element and reserve class. Throughout, `f` is the
index of a facility, `g` of a generator, `c` of a reserve class and `k` of a line.
"""
