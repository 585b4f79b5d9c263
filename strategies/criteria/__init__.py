"""Criteria: how much a candidate run is expected to teach about p."""
