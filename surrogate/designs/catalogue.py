"""Every design by its name."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Array
from ..choices import require_choice
from . import factorials, latin, markov, optimal, orthogonal, sequences
from .cube import checked_size

_BUILDERS: dict[str, Callable[[int, int, np.random.Generator], Array]] = {
    "random": lambda n, d, rng: rng.random((n, d)),
    "grid": factorials.grid,
    "random_grid": partial(factorials.grid, jitter=True),
    "factorial": factorials.factorial,
    "fractional_factorial": orthogonal.fractional_factorial,
    "lhs": latin.latin_hypercube,
    "maximin_lhs": latin.maximin_latin_hypercube,
    "orthogonal_array": orthogonal.array_sample,
    "two_stage": partial(orthogonal.array_sample, jitter=True),
    **sequences.SEQUENCES,
    "imse": lambda n, d, rng: optimal.optimal_design("imse", n, d, seed=rng),
    "entropy": lambda n, d, rng: optimal.optimal_design("entropy", n, d, seed=rng),
    "metropolis": markov.repulsive_design,
    "delayed_rejection": partial(markov.repulsive_design, retry=0.25),
}
DESIGNS = tuple(_BUILDERS)
"""The names that `design` takes."""


def design(name: str, n: int, d: int, *, seed: int | np.random.Generator = 0) -> Array:
    """n distinct points in the unit cube of d dimensions, (n, d). `name` is one of `DESIGNS`.

    Grids, factorials and orthogonal arrays come in certain sizes only. For another n you get n well-spread
    points of the next larger one, which are no longer exactly balanced.
    """
    build = _BUILDERS[require_choice(name, DESIGNS, "design")]
    return build(*checked_size(n, d), np.random.default_rng(seed))
