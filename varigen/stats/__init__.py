"""Goodness of fit, fitting and summaries: arrays in, dataclasses out, no printing."""
