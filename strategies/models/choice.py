"""One model an output, with its smoothness, warping and roughness chosen from the runs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from surrogate.fitting import Fit, Search, simpler_unless_beaten
from surrogate.kernels.catalogue import make_kernel
from surrogate.kernels.radial import RadialKernel
from surrogate.likelihood import Data, Parameters, condition
from surrogate.posterior import Posterior
from surrogate.warping import Warp

from .output import Output
from .plateaus import SMALLEST

_TOLERANCE = 0.02  # nats
_MOST_ROWS_TO_CHOOSE = 250  # beyond this the kind of model is chosen on a sample, and only polished on all
# The variance is widened for what the likelihood does not see: parameters fitted to few runs, a Gaussian
# kernel's faith in smoothness, and a jump, which no kernel can follow.
_FEW_RUNS, _IF_GAUSSIAN, _IF_JUMPING = 6.0, 2.0, 4.0


@dataclass(frozen=True, eq=False)
class OutputModel:
    output: Output

    @cached_property
    def fitted(self) -> Posterior:
        """The model with the variance that the likelihood gives."""
        data = self.output.data()
        if self.output.flat:
            return condition(data, self._unknown_but_flat())
        if len(data.sites) <= _MOST_ROWS_TO_CHOOSE:
            fit = self._choose(data)
        else:
            count = max(2 * data.basis.shape[1], _MOST_ROWS_TO_CHOOSE) / len(data.sites) * len(self.output.y)
            fit = self._choose(
                self.output.data(np.unique(np.linspace(0, len(self.output.y) - 1, int(count) + 1, dtype=int)))
            )
            fit = Search(data, tolerance=len(data.sites) / 2000).run(fit.parameters, fit.free)
        return replace(condition(data, fit.parameters), nugget_is_signal=self.output.setup.noise is None)

    @cached_property
    def model(self) -> Posterior:
        """The model that the study believes."""
        factor = 1 + _FEW_RUNS / len(self.output.y)
        factor *= _IF_GAUSSIAN if self.fitted.kernel.name == "gaussian" else 1
        factor *= _IF_JUMPING if self.output.jumps else 1
        return replace(self.fitted, variance=self.fitted.variance * factor)

    def _unknown_but_flat(self) -> Parameters:
        """Equal values give no variance. Take one that leaves the threshold in reach away from the runs."""
        dimension = self.output.x.shape[1]
        kernel = make_kernel("matern32", dimension, held=np.full(dimension, np.sqrt(dimension)))
        gap = np.abs(self.output.thresholds - self.output.y[0]).min() or 1.0
        return Parameters(kernel, Warp(float(self.output.y[0])), variance=max(gap, SMALLEST) ** 2 / 4)

    def _choose(self, data: Data) -> Fit:
        setup, search = self.output.setup, Search(data, tolerance=_TOLERANCE)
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
        low, high = self.output.y.min(), self.output.y.max()
        centre = self.output.thresholds.mean()
        if not low <= centre <= high:
            centre = self.output.thresholds[
                np.abs(self.output.thresholds - np.median(self.output.y)).argmin()
            ]
        # Values less a centre much further off than this would lose their digits.
        reach = 1e6 * (high - low) or np.inf
        return float(np.clip(centre, low - reach, high + reach))

    def _from_prior(self, search: Search, kernel: Any) -> Fit:
        start = Parameters(make_kernel(kernel, self.output.x.shape[1]), Warp(self._centre()))
        if self.output.noise:
            return search.run(replace(start, variance=search.data.spread**2), ("variance",))
        if self.output.setup.noise == "estimate":
            return search.run(replace(start, nugget=1e-2), ("nugget",))
        return search.run(start)

    def _or_other_matern(self, search: Search, fit: Fit) -> Fit:
        if self.output.setup.kernel is not None:
            return fit
        other = "matern32" if fit.parameters.kernel.name == "matern52" else "matern52"
        return simpler_unless_beaten(fit, _with_kernel(search, fit, other), 0.0)


def _with_kernel(search: Search, fit: Fit, name: str, *, shortening: float = 0.0) -> Fit:
    """The best fit near `fit` under another named kernel, starting `shortening` lower in log lengthscale."""
    kernel = fit.parameters.kernel
    assert isinstance(kernel, RadialKernel)
    start = replace(kernel, name=name).with_parameters(kernel.parameters - shortening)
    return search.run(replace(fit.parameters, kernel=start), fit.free)
