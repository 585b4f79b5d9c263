"""One model an output, with its smoothness, warping and roughness chosen from the runs."""

from collections import OrderedDict
from dataclasses import dataclass, replace
from functools import cached_property
import hashlib

import numpy as np

from surrogate.arrays import Array
from surrogate.fitting import Fit, Search, simpler_unless_beaten
from surrogate.kernels import RadialKernel, make_kernel
from surrogate.likelihood import Data, Parameters, condition
from surrogate.posterior import Posterior
from surrogate.scaling import Scaling
from surrogate.warping import Warp

from .events import limits
from .state import Setup

_TOLERANCE = 0.02  # nats
_ROUGHNESS_EVIDENCE = 5.0
GAUSS = 1e9
ROUGH = 0.0
INFLATE = 0.0


@dataclass(frozen=True, eq=False)
class Output:
    """One output's successful runs."""

    setup: Setup
    scaling: Scaling
    number: int
    x: Array
    y: Array
    gradients: Array | None

    @cached_property
    def thresholds(self) -> Array:
        return np.array([limit.threshold for limit in limits(self.setup.event) if limit.output == self.number])

    @property
    def noise(self) -> float:
        return self.setup.noise[self.number] if isinstance(self.setup.noise, tuple) else 0.0

    def data(self, runs: int | None = None) -> Data:
        """Of the first `runs`, by default all."""
        gradients = None if self.gradients is None else self.gradients[:runs]
        trend = self.setup.trend or "constant"
        return Data.of(self.scaling, trend, self.x[:runs], self.y[:runs], gradients, self.noise)

    @cached_property
    def flat(self) -> bool:
        """Whether the runs have shown no variation at all."""
        slopes = self.gradients is not None and np.nan_to_num(self.gradients).any()
        return not (slopes or self.noise or np.ptp(self.y) > 1e-13 * np.abs(self.y).max())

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
        halves = sorted([high - middle, middle - low])
        return gap / reach * (halves[0] / halves[1] if halves[1] else 1.0)

    @cached_property
    def model(self) -> Posterior:
        data = self.data()
        if self.flat:
            return condition(data, self._unknown_but_flat())
        fit = self._choose(data)
        model = condition(data, fit.parameters)
        if INFLATE:
            model = replace(model, variance=model.variance * (1 + INFLATE / len(data.sites)))
        return replace(model, nugget_is_signal=self.setup.noise is None)

    def _unknown_but_flat(self) -> Parameters:
        """Equal values give no variance. Take one that leaves the threshold within reach away from the runs."""
        dimension = self.x.shape[1]
        kernel = make_kernel("matern32", dimension, held=np.full(dimension, np.sqrt(dimension)))
        gap = np.abs(self.thresholds - self.y[0]).min() or 1.0
        return Parameters(kernel, Warp(float(self.y[0])), variance=gap**2 / 4)

    def _choose(self, data: Data) -> Fit:
        setup, search = self.setup, Search(data, tolerance=_TOLERANCE)
        kernel = make_kernel(setup.kernel or "matern52", self.x.shape[1])
        start = Parameters(kernel, Warp(float(self.thresholds.mean())))
        if self.noise:
            fit = search.run(replace(start, variance=data.spread**2), ("variance",))
        elif setup.noise == "estimate":
            fit = search.run(replace(start, nugget=1e-2), ("nugget",))
        else:
            fit = search.run(start)
        fit = self._other_smoothness(search, fit)
        if setup.noise is None and setup.warp:
            warped = search.with_warp(fit)
            if warped.loss < fit.loss:
                fit = simpler_unless_beaten(fit, self._other_smoothness(search, warped))
        if setup.noise is None and len(data.sites) >= 15:
            fit = simpler_unless_beaten(fit, search.with_nugget(fit, [1e-4]), _ROUGHNESS_EVIDENCE)
        if GAUSS < 1e8 and setup.kernel is None and fit.parameters.kernel.name == "matern52":
            kernel = replace(fit.parameters.kernel, name="gaussian")
            kernel = kernel.with_parameters(kernel.parameters - 0.7)
            fit = simpler_unless_beaten(fit, search.run(replace(fit.parameters, kernel=kernel), fit.free), GAUSS)
        return fit

    def _other_smoothness(self, search: Search, fit: Fit) -> Fit:
        kernel = fit.parameters.kernel
        if self.setup.kernel is not None or not isinstance(kernel, RadialKernel):
            return fit
        other = replace(kernel, name="matern32" if kernel.name == "matern52" else "matern52")
        found = search.run(replace(fit.parameters, kernel=other), fit.free)
        rough, smooth = (found, fit) if other.name == "matern32" else (fit, found)
        return simpler_unless_beaten(rough, smooth, ROUGH)
