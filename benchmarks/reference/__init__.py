"""D.14 to D.22A written row for row, sharing no code with the engine.

It is the baseline of the benchmark and the judge of the differential tests, so it is kept plain: every
variable and constraint that the rules print is there, under the rules' name.
"""
