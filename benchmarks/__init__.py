"""Problems with a known failure probability, and the means to compare criteria on them."""

import lazy_loader

import tailsure  # noqa: F401  (it says so if a user's file shadows one of our packages)

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
