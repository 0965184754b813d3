"""Monte Carlo studies of procedures."""
