"""Goodness of fit, fitting and summaries: arrays in, dataclasses out, no printing."""

TESTS = ("ks", "chi2", "ad", "serial")
TWO_SAMPLE_TESTS = ("ks", "chi2", "ad")
