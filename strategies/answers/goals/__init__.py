"""Goals other than p. Each is a set of probabilities to pin down, and one rule picks the runs for all."""
