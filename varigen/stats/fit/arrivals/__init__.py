"""From the times of events to a Poisson process."""
