"""What `describe` shows."""
