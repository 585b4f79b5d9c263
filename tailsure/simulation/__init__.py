"""Calling a simulator: one call, many at once, executors and progress."""
