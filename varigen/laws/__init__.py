"""Theory: distribution functions, for `check`, `fit`, truncation and numerical inversion.

Only `portable` is on the portable sampling path, and what else says so.
"""
