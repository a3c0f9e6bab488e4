"""What `fit --arrivals` shows."""
