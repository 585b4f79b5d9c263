"""What is common to all distributions, whether they are scipy's or stand in for one."""

from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array

Law = Any  # scipy's frozen distributions and its newer random variables share no base class

# A distribution may put a point on the edge of its range, where the exact normal score is infinite.
LARGEST_SCORE = 37.0


class Wrapper:
    """A frozen scipy distribution, with all its methods, that also records where it came from."""

    _law: Law

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # or else unpickling would look for `_law` in `_law`
            raise AttributeError(name)
        return getattr(self._law, name)


def normal_score(below: Array, above: Array) -> Array:
    """From the probabilities below and above a value. The smaller one is used, since it is more accurate."""
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def method(law: Law, classic: str, newer: str) -> Any:
    """scipy's newer random variables have other names for the same things."""
    return getattr(law, classic if hasattr(law, classic) else newer)


def marked(law: Law, key: str | None) -> Law:
    """This new frozen distribution, which now remembers whether its width was stated by "sd" or by "cov"."""
    if key:
        law._stated_by = key
    return law


def stated_by(law: Law) -> str | None:
    return getattr(law, "_stated_by", None)


def parameters(law: Law) -> dict[str, Any]:
    """A frozen distribution's parameters, defaults included, so that norm(0, 1) matches norm(scale=1)."""
    defaults = {"loc": 0.0} if hasattr(law.dist, "pmf") else {"loc": 0.0, "scale": 1.0}
    names = [*(law.dist.shapes or "").replace(",", " ").split(), *defaults]
    given = {**defaults, **dict(zip(names, law.args, strict=False)), **law.kwds}
    return {name: given[name] for name in names}
