"""Reliability-based design optimisation: the cheapest design that meets a target."""
