"""Testing whether two samples come from one distribution."""
