"""From a tree of the language to a plan of columns and draws, and a run of it."""
