"""One model an output, with its smoothness, warping and roughness chosen from the runs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from surrogate.arrays import Array
from surrogate.fitting import Fit, Search, simpler_unless_beaten
from surrogate.kernels import RadialKernel, make_kernel
from surrogate.likelihood import Data, Parameters, condition
from surrogate.posterior import Posterior
from surrogate.scaling import Scaling
from surrogate.warping import Warp

from .events import Limit, limits
from .plateaus import SMALLEST, on_plateau, values_to_model
from .state import Setup

_TOLERANCE = 0.02  # nats
_MOST_ROWS_TO_CHOOSE = 250  # beyond this the kind of model is chosen on a sample, and only polished on all
# The variance is widened for what the likelihood does not see: parameters fitted to few runs, a Gaussian
# kernel's faith in smoothness, and a jump, which no kernel can follow.
_FEW_RUNS, _IF_GAUSSIAN, _IF_JUMPING = 6.0, 2.0, 4.0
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

    @cached_property
    def fitted(self) -> Posterior:
        """The model with the variance that the likelihood gives."""
        data = self.data()
        if self.flat:
            return condition(data, self._unknown_but_flat())
        if len(data.sites) <= _MOST_ROWS_TO_CHOOSE:
            fit = self._choose(data)
        else:
            count = max(2 * data.basis.shape[1], _MOST_ROWS_TO_CHOOSE) / len(data.sites) * len(self.y)
            fit = self._choose(
                self.data(np.unique(np.linspace(0, len(self.y) - 1, int(count) + 1, dtype=int)))
            )
            fit = Search(data, tolerance=len(data.sites) / 2000).run(fit.parameters, fit.free)
        return replace(condition(data, fit.parameters), nugget_is_signal=self.setup.noise is None)

    @cached_property
    def model(self) -> Posterior:
        """The model that the study believes."""
        factor = 1 + _FEW_RUNS / len(self.y)
        factor *= _IF_GAUSSIAN if self.fitted.kernel.name == "gaussian" else 1
        factor *= _IF_JUMPING if self.jumps else 1
        return replace(self.fitted, variance=self.fitted.variance * factor)

    def _unknown_but_flat(self) -> Parameters:
        """Equal values give no variance. Take one that leaves the threshold in reach away from the runs."""
        dimension = self.x.shape[1]
        kernel = make_kernel("matern32", dimension, held=np.full(dimension, np.sqrt(dimension)))
        gap = np.abs(self.thresholds - self.y[0]).min() or 1.0
        return Parameters(kernel, Warp(float(self.y[0])), variance=max(gap, SMALLEST) ** 2 / 4)

    def _choose(self, data: Data) -> Fit:
        setup, search = self.setup, Search(data, tolerance=_TOLERANCE)
        names = ("matern52", "matern32") if setup.kernel is None else (setup.kernel,)
        fits = [self._from_prior(search, name) for name in names]
        # If the two searches disagree on which inputs matter, one of them is at a local optimum.
        if (
            len(fits) > 1
            and np.ptp(fits[0].parameters.kernel.parameters - fits[1].parameters.kernel.parameters) > 0.7
        ):
            fits = [self._or_other_matern(search, one) for one in fits]
        fit = min(fits, key=lambda one: one.loss)
        if setup.noise is None and setup.warp:
            warped = search.with_warp(fit)
            if warped.loss < fit.loss:
                fit = simpler_unless_beaten(fit, self._or_other_matern(search, warped))
        if setup.noise is None and len(data.sites) >= 15:
            # Real scatter gains evidence with every run. A kink gains a little, and must not pass for it.
            fit = simpler_unless_beaten(fit, search.with_nugget(fit, [1e-4]), 5 + 0.2 * len(data.sites))
        if setup.kernel is None and fit.parameters.kernel.name == "matern52":
            # Likewise a smooth function, while a few runs across a kink can look smooth by luck.
            smooth = _with_kernel(search, fit, "gaussian", shortening=0.7)
            fit = simpler_unless_beaten(fit, smooth, 3 + 0.1 * len(data.sites))
        return fit

    def _centre(self) -> float:
        """Where the warp keeps the output's detail. A limit far from the runs must not draw it away."""
        low, high = self.y.min(), self.y.max()
        centre = self.thresholds.mean()
        if not low <= centre <= high:
            centre = self.thresholds[np.abs(self.thresholds - np.median(self.y)).argmin()]
        # Values less a centre much further off than this would lose their digits.
        reach = 1e6 * (high - low) or np.inf
        return float(np.clip(centre, low - reach, high + reach))

    def _from_prior(self, search: Search, kernel: Any) -> Fit:
        start = Parameters(make_kernel(kernel, self.x.shape[1]), Warp(self._centre()))
        if self.noise:
            return search.run(replace(start, variance=search.data.spread**2), ("variance",))
        if self.setup.noise == "estimate":
            return search.run(replace(start, nugget=1e-2), ("nugget",))
        return search.run(start)

    def _or_other_matern(self, search: Search, fit: Fit) -> Fit:
        if self.setup.kernel is not None:
            return fit
        other = "matern32" if fit.parameters.kernel.name == "matern52" else "matern52"
        return simpler_unless_beaten(fit, _with_kernel(search, fit, other), 0.0)


def _with_kernel(search: Search, fit: Fit, name: str, *, shortening: float = 0.0) -> Fit:
    """The best fit near `fit` under another named kernel, starting `shortening` lower in log lengthscale."""
    kernel = fit.parameters.kernel
    assert isinstance(kernel, RadialKernel)
    start = replace(kernel, name=name).with_parameters(kernel.parameters - shortening)
    return search.run(replace(fit.parameters, kernel=start), fit.free)
