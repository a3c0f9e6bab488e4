"""Summaries of observations."""
