"""Reading the files people have, and writing streams of values."""
