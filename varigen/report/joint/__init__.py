"""What `fit --joint` shows."""
