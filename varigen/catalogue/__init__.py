"""How distributions are declared, found by name, and given their parameters."""
