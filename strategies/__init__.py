"""Where to run next and what p is: criteria, convex order, populations and samplers."""

from importlib.util import find_spec
from os.path import realpath

import lazy_loader

# As in tailsure/__init__.py. The two cannot share the check, since either might be the one that is shadowed.
_spec = find_spec("surrogate")
_found = _spec and next(iter(_spec.submodule_search_locations or ()), _spec.origin)
if _found and realpath(_found) != realpath(f"{__path__[0]}/../surrogate"):
    raise ImportError(f"{_found} shadows the package 'surrogate', which is part of tailsure. Rename it.")

# The public names are listed in __init__.pyi. They load on first use, since torch takes seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
