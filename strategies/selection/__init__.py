"""Where to run: the initial design, and the next runs."""
