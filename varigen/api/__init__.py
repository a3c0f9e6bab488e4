"""The Python API. A keyword is the flag of the same name, and gives the same values."""
