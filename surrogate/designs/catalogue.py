"""Every design by its name."""

import numpy as np

from ..arrays import Array, as_count
from ..choices import require_choice
from . import latin

_BUILDERS = {"lhs": latin.latin_hypercube, "maximin_lhs": latin.maximin_latin_hypercube}
DESIGNS = tuple(_BUILDERS)


def design(name: str, n: int, d: int, *, seed: int | np.random.Generator = 0) -> Array:
    """n points in the unit cube of d dimensions, (n, d)."""
    build = _BUILDERS[require_choice(name, DESIGNS, "design")]
    return build(as_count(n, "n"), as_count(d, "d"), np.random.default_rng(seed))
