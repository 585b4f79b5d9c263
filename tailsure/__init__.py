"""The failure probability of an expensive simulator, from few runs, with an interval to trust."""

from importlib.util import find_spec
from os.path import realpath

import lazy_loader

__version__ = "0.1.0"


def _require_ours(name: str) -> None:
    """Our other packages have names that users give their own files, and Python looks at those first."""
    spec = find_spec(name)
    found = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    if found and realpath(found) != realpath(f"{__path__[0]}/../{name}"):
        raise ImportError(f"{found} shadows the package {name!r}, which is part of tailsure. Rename it.")


_require_ours("strategies")
_require_ours("surrogate")

# The public names are listed in __init__.pyi. They load on first use, since torch takes seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
