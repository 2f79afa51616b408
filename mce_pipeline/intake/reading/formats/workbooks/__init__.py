"""Workbooks as their sender sees them: stored values, and what is hidden or struck through.

calamine reads all four formats faster, but it shows neither hidden rows nor formats, and it gives an error
cell as an empty one.
"""
