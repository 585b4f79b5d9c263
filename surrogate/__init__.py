"""Models of the simulator and of its inputs: kriging, input distributions and designs."""

import lazy_loader

# The public names are listed in __init__.pyi. They load on first use, since torch takes seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
