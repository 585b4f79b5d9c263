"""Guaranteed bounds on p for a function whose slope is bounded (Bernard 2019, chapter 4)."""
