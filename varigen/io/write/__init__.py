"""Writing streams of values."""
