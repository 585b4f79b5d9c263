"""Samplers in standard normal space. They see only a score, so they serve a model or a simulator alike."""
