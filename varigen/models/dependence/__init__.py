"""Rank correlation between columns and along a series, as sources that stand in for their own."""
