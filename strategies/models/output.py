"""What the runs of one output show before any model is fitted: a jump, a plateau, a remote limit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surrogate.arrays import Array
from surrogate.likelihood import Data
from surrogate.scaling import Scaling

from ..events import Limit, limits
from ..state import Setup
from .plateaus import SMALLEST, on_plateau, values_to_model

_LEAST_STEP = 0.02  # of the runs' spread: a smaller step in the output passes for rounding


@dataclass(frozen=True, eq=False)
class Output:
    """One output's successful runs. `refined` says that a criterion has had time to find the threshold."""

    setup: Setup
    scaling: Scaling
    number: int
    x: Array
    observed: Array
    gradients: Array | None
    refined: bool

    @cached_property
    def limits(self) -> list[Limit]:
        return [one for one in limits(self.setup.event) if one.output == self.number]

    @cached_property
    def thresholds(self) -> Array:
        return np.array([one.threshold for one in self.limits])

    @cached_property
    def y(self) -> Array:
        """The values that the model is given: those observed, unless they would mislead it."""
        return values_to_model(self.observed, self.limits)

    @cached_property
    def plateau(self) -> float | None:
        """A threshold that runs gave exactly, if this is more than the rounding of a continuous output."""
        moved = np.abs(self.y - self.observed) > _LEAST_STEP * np.ptp(np.quantile(self.y, [0.1, 0.9]))
        levels = (one.threshold for one in self.limits if on_plateau(self.observed[moved], one))
        return next(levels, None)

    @property
    def noise(self) -> float:
        return self.setup.noise[self.number] if isinstance(self.setup.noise, tuple) else 0.0

    def data(self, runs: Any = slice(None)) -> Data:
        gradients = None if self.gradients is None else self.gradients[runs]
        trend = self.setup.trend or "constant"
        return Data.of(self.scaling, trend, self.x[runs], self.y[runs], gradients, self.noise)

    @cached_property
    def flat(self) -> bool:
        """Whether the runs have shown no variation at all."""
        slopes = self.gradients is not None and np.nan_to_num(self.gradients).any()
        return not (slopes or self.noise or np.ptp(self.y) > 1e-13 * max(np.abs(self.y).max(), SMALLEST))

    @cached_property
    def jumps(self) -> bool:
        """Whether runs on both sides of a threshold leave a gap there that is large beside their spread."""
        spread = np.ptp(np.quantile(self.y, [0.1, 0.9]))
        sides = [(self.y[self.y <= level], self.y[self.y > level]) for level in self.thresholds]
        # With several outputs the criterion may have had no reason to approach this one's threshold.
        crossings = 5 if len(self.setup.output_names) == 1 else 10

        def jump(below: Array, above: Array) -> bool:
            gap, fewest = above.min() - below.max(), min(len(below), len(above))
            # A value that recurs on each side is a stair, however many other stairs there are.
            stair = min((below == below.max()).sum(), (above == above.min()).sum()) > 1
            wide = self.refined and fewest >= crossings and gap > 0.4 * spread
            return bool(wide or (stair and gap > _LEAST_STEP * spread))

        return self.plateau is not None or any(jump(*side) for side in sides if min(map(len, side)))

    @cached_property
    def remoteness(self) -> float:
        """How many times its observed range the output is from its nearest limit."""
        low, middle, high = np.quantile(self.y, [0, 0.5, 1])
        gap = float(np.maximum(self.thresholds - high, low - self.thresholds).min())
        if gap <= 0 or self.flat:
            return 0.0 if gap <= 0 else np.inf
        reach = high - low + 4 * self.noise
        if self.gradients is not None:
            slopes = np.nan_to_num(self.gradients) / self.scaling.slopes(self.x)
            reach = max(reach, 8 * np.linalg.norm(slopes, axis=1).max())
        # A lopsided output may be growing exponentially.
        lesser, greater = sorted([high - middle, middle - low])
        return gap / reach * (lesser / greater if greater else 1.0)
