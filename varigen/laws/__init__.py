"""Theory: distribution functions, for `check`, `fit`, truncation and numerical inversion.

Nothing here is on the portable sampling path unless it says so.
"""
