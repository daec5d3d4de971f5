"""What every simulator shares: random streams, distributions, estimates and scheduling."""
