"""Designs of experiments in the unit cube, and measures of how well they fill it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
