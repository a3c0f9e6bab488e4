"""Draws that are not independent. `draws` is the way in."""
