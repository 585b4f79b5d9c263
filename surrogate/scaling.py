"""The coordinates that kernels and trends see: of order one, whatever the user's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array
from .inputs import InputSpace

# An input whose 4-sd quantile lies this many typical spreads out is modelled on a log-like scale.
_HEAVY_TAIL = 20.0


@dataclass(frozen=True)
class Stretch:
    """Input `axis` becomes asinh((x - origin) / knee)."""

    axis: int
    origin: float
    knee: float


@dataclass(frozen=True, eq=False)
class Scaling:
    """t = (x - centre) / scale, after any stretches. `low` and `high` bound the region of interest in t."""

    centre: Array
    scale: Array
    low: Array
    high: Array
    stretches: tuple[Stretch, ...] = ()

    @classmethod
    def of_points(cls, x: Array, *, scale: Array | None = None, bounds: Array | None = None) -> "Scaling":
        """Centred on the data and, unless `scale` is given, in units of their standard deviation."""
        centre = x.mean(axis=0)
        if scale is None:
            scale = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.where(centre != 0, np.abs(centre), 1.0))
        low, high = (x.min(axis=0), x.max(axis=0)) if bounds is None else bounds
        return cls(centre, scale, (low - centre) / scale, (high - centre) / scale)

    @classmethod
    def of_space(cls, space: InputSpace) -> "Scaling":
        """Centred on the inputs' medians, in units of half the range between their 16% and 84% quantiles."""
        table = space._quantiles([-4.0, -3.0, -1.0, 0.0, 1.0, 4.0])
        stretches = []
        for axis, law in enumerate(space.marginals):
            lowest, low, below, median, above, highest = table[:, axis]
            spread = (above - below) / 2
            if not law.discrete and max(highest - median, median - lowest) > _HEAVY_TAIL * spread:
                start = law.support[0]
                stretch = Stretch(axis, median, spread)
                if np.isfinite(start) and low > start and highest - median > median - lowest:
                    stretch = Stretch(axis, start, low - start)
                table[:, axis] = np.arcsinh((table[:, axis] - stretch.origin) / stretch.knee)
                stretches.append(stretch)
        centre, scale = table[3], (table[4] - table[2]) / 2
        scale = np.array(
            [law.spread if law.discrete else size for law, size in zip(space.marginals, scale, strict=True)]
        )
        return cls(centre, scale, (table[0] - centre) / scale, (table[5] - centre) / scale, tuple(stretches))

    def apply(self, x: Any, xp: Any = np) -> Any:
        """Scaled points (..., d). `xp` is numpy or torch."""
        if self.stretches:
            columns = [x[..., axis] for axis in range(x.shape[-1])]
            for stretch in self.stretches:
                columns[stretch.axis] = xp.arcsinh((columns[stretch.axis] - stretch.origin) / stretch.knee)
            x = xp.stack(columns, -1)
        return (x - xp.asarray(self.centre)) / xp.asarray(self.scale)

    def invert(self, t: Array) -> Array:
        """The points (n, d) that scale to t."""
        x = t * self.scale + self.centre
        for stretch in self.stretches:
            x[:, stretch.axis] = stretch.origin + stretch.knee * np.sinh(x[:, stretch.axis])
        return x

    def slopes(self, x: Array) -> Array:
        """dt/dx at points x, (n, d)."""
        slopes = np.ones_like(x) / self.scale
        for stretch in self.stretches:
            slopes[:, stretch.axis] /= np.hypot(x[:, stretch.axis] - stretch.origin, stretch.knee)
        return slopes
