"""From a whole table to a model file."""
