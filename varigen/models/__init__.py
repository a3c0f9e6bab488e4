"""A tree from the language becomes a plan of columns and draws, and a run carries it out."""
