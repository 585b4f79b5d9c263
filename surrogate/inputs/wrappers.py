"""What is common to all laws, whether they are scipy's or stand in for one."""

from typing import Any

Law = Any  # scipy's frozen laws and its newer random variables share no base class

# A law may put a point on the edge of its range, where the exact normal score is infinite.
LARGEST_SCORE = 37.0


class Wrapper:
    """A frozen scipy law that also knows where it came from. It has all of that law's methods."""

    _law: Law

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # or else unpickling would look for `_law` in `_law`
            raise AttributeError(name)
        return getattr(self._law, name)


def method(law: Law, classic: str, newer: str) -> Any:
    """scipy's newer random variables have other names for the same things."""
    return getattr(law, classic if hasattr(law, classic) else newer)


def marked(law: Law, key: str | None) -> Law:
    """This new frozen law, which now remembers whether its width was stated by "sd" or by "cov"."""
    if key:
        law._stated_by = key
    return law


def stated_by(law: Law) -> str | None:
    return getattr(law, "_stated_by", None)


def parameters(law: Law) -> dict[str, Any]:
    """A frozen law's, by name and with the defaults, so that norm(0, 1) and norm(scale=1) look alike."""
    defaults = {"loc": 0.0} if hasattr(law.dist, "pmf") else {"loc": 0.0, "scale": 1.0}
    names = [*(law.dist.shapes or "").replace(",", " ").split(), *defaults]
    given = {**defaults, **dict(zip(names, law.args, strict=False)), **law.kwds}
    return {name: given[name] for name in names}
