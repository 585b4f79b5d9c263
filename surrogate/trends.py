"""The trend of universal kriging: basis functions whose coefficients are unknown."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .arrays import Array, as_array
from .choices import require_choice
from .scaling import Scaling
from .sites import VALUE, Sites

TRENDS = ("constant", "linear", "quadratic", "trigonometric")

TrendForm = str | Callable[[Array], Array]


def trend_size(name: str, dimension: int) -> int:
    """The number of coefficients of a named trend."""
    sizes = (1, 1 + dimension, (1 + dimension) * (2 + dimension) // 2, 1 + 2 * dimension)
    return sizes[TRENDS.index(require_choice(name, TRENDS, "trend"))]


@dataclass(frozen=True, eq=False)
class Trend:
    """A named basis, or a function from points (n, d) in the user's units to basis values (n, p)."""

    form: TrendForm
    scaling: Scaling
    kept: NDArray[np.intp] | None = None

    def basis(self, t: Any, xp: Any = np) -> Any:
        """The basis (..., p) at scaled points t (..., d). `xp` is numpy, or torch for a named one."""
        if callable(self.form):
            blocks = [as_array(self.form(self.scaling.invert(t)), "The trend")]
        else:
            blocks = [xp.ones_like(t[..., :1])]
        if self.form in ("linear", "quadratic"):
            blocks.append(t)
        if self.form == "quadratic":
            blocks += [t[..., j : j + 1] * t[..., j:] for j in range(t.shape[-1])]
        if self.form == "trigonometric":
            width = self.scaling.high - self.scaling.low
            angle = (t - xp.asarray(self.scaling.low)) * xp.asarray(2 * np.pi / np.where(width > 0, width, 1))
            blocks += [xp.cos(angle), xp.sin(angle)]
        basis = xp.concatenate(blocks, -1)
        return basis if self.kept is None else basis[..., self.kept]

    def at(self, sites: Sites) -> Array:
        """The basis (rows, p), differentiated in the rows that are derivatives."""
        if sites.only_values:
            return self.basis(sites.points)
        points = sites.points[sites.owners]
        rows = self.basis(points)
        derivative = sites.axes != VALUE
        # A fourth-order difference: exact for the polynomials, and within 1e-10 for a smooth basis.
        size = 1e-3
        at, step = points[derivative], size * np.eye(points.shape[1])[sites.axes[derivative]]
        near, far = (self.basis(at + k * step) - self.basis(at - k * step) for k in (1, 2))
        rows[derivative] = (8 * near - far) / (12 * size)
        return rows

    def identifiable(self, sites: Sites) -> "Trend":
        """This trend without the terms that the sites cannot tell apart, as when an input never varies."""
        basis = self.at(sites)
        if basis.ndim != 2 or len(basis) != len(sites) or not np.isfinite(basis).all():
            raise ValueError(
                f"The trend gave shape {basis.shape}. It must give finite values in shape (n, p)."
            )
        if basis.shape[1] > len(sites):
            raise ValueError(
                f"The trend has {basis.shape[1]} terms but there are only {len(sites)} observations. "
                "Add runs or choose a simpler trend."
            )
        norms = np.linalg.norm(basis, axis=0)
        triangle, order = linalg.qr(basis / np.where(norms > 0, norms, 1), mode="r", pivoting=True)
        rank = int((np.abs(np.diag(triangle)) > 1e-9).sum())
        return self if rank == basis.shape[1] else replace(self, kept=np.sort(order[:rank]))
