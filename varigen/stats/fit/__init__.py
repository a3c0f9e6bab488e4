"""Finding the distributions that suit observations."""
