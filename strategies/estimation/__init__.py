"""From the models to a weighted population, and from that to p and its interval."""
