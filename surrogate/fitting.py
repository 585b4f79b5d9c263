"""Searching for the parameters, and deciding which of the optional ones the data call for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from .arrays import Array
from .kernels.polynomial import PolynomialKernel
from .likelihood import Data, Loss, Parameters, loss
from .parallel import ParallelData, parallel_loss
from .warping import LogWarp

# What a warp or a nugget must add to the log likelihood to be kept. Either can explain real structure away.
EVIDENCE = 3.0
_NUGGET_BOUNDS = (np.log(1e-12), np.log(1e2))


@dataclass(frozen=True, eq=False)
class Fit:
    """Parameters, the loss they reach (prior included), and which of nugget, variance and width were free."""

    parameters: Parameters
    loss: float
    free: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Search:
    data: Data
    method: str = "reml"
    tolerance: float = 1e-7  # in nats: a step that gains less ends the search
    evaluations: int = 200  # about the most; 1 only measures the start

    def run(self, start: Parameters, free: tuple[str, ...] = ()) -> Fit:
        """A local minimum from `start`, over the kernel's parameters and those named in `free`."""
        size = len(start.kernel.parameters)
        others = {"nugget": start.nugget, "variance": start.variance, "width": start.warp.width}
        bounds = np.array([*start.kernel.bounds, *(self._bounds(name, start) for name in free)]).reshape(
            -1, 2
        )
        vector = np.clip(
            [*start.kernel.parameters, *(np.log(others[name] or 1e-300) for name in free)], *bounds.T
        )
        best = Fit(start, np.inf, free)
        rows = len(self.data.sites)

        def objective(vector: Array) -> tuple[float, Array]:
            nonlocal best
            values = others | dict(zip(free, np.exp(vector[size:]).tolist(), strict=True))
            parameters = Parameters(
                start.kernel.with_parameters(vector[:size]),
                replace(start.warp, width=values["width"]),
                values["nugget"],
                values["variance"],
            )
            try:
                found = self._loss(parameters)
            except np.linalg.LinAlgError:
                return 1e10, np.zeros(len(vector))
            penalty, pull = parameters.kernel.penalty() if self.method == "reml" else (0.0, 0.0)
            value = found.value + penalty
            slopes = np.concatenate([found.kernel_slope + pull, [found.slopes[name] for name in free]])
            if not np.isfinite(value + slopes.sum()):
                return 1e10, np.zeros(len(vector))
            if value < best.loss:
                best = Fit(parameters, value, free)
            # Per row, so that the first step, which is as long as the gradient, is of a sensible size.
            return value / rows, slopes / rows

        previous = np.inf

        def stop_when_flat(_: Array) -> None:
            nonlocal previous
            if previous - best.loss < self.tolerance:
                raise StopIteration
            previous = best.loss

        if not len(vector) or self.evaluations == 1:
            objective(vector)
            return best
        # Near a singular matrix the loss is noisy, and long line searches only chase the noise.
        options = {"maxfun": self.evaluations, "maxls": 6, "ftol": 0.0, "gtol": self.tolerance / rows}
        optimize.minimize(
            objective,
            vector,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            callback=stop_when_flat,
            options=options,
        )
        return best

    def _loss(self, parameters: Parameters) -> Loss:
        if isinstance(self.data, ParallelData):
            return parallel_loss(self.data, parameters)
        return loss(self.data, parameters, self.method)

    def _bounds(self, name: str, start: Parameters) -> tuple[float, float]:
        if name == "nugget":
            return _NUGGET_BOUNDS
        if name == "variance":
            spread = np.std(self.data.targets(start.warp)) if start.warp.active else self.data.spread
            # A kernel with polynomial parts may leave next to nothing to its radial part.
            least = -20 if isinstance(start.kernel, PolynomialKernel) else -9
            return 2 * np.log(spread) + least, 2 * np.log(spread) + 18
        distances = _distances(self.data, start)
        if isinstance(start.warp, LogWarp):
            return np.log(start.warp.narrowest), np.log(max(10 * distances.max(), start.warp.narrowest))
        return np.log(np.quantile(distances, 0.1)), np.log(10 * distances.max())

    def restarted(self, starts: Iterable[Parameters], free: tuple[str, ...] = ()) -> Fit:
        return min((self.run(start, free) for start in starts), key=lambda fit: fit.loss)

    def with_nugget(self, fit: Fit, starts: Iterable[float] = (1e-6, 1e-2)) -> Fit:
        """The best fit near `fit` that also has a nugget."""
        return self.restarted(
            (replace(fit.parameters, nugget=start) for start in starts), (*fit.free, "nugget")
        )

    def with_warp(self, fit: Fit) -> Fit:
        """The best fit near `fit` that also warps the output around its warp's centre."""
        width = float(np.median(_distances(self.data, fit.parameters)))
        start = replace(fit.parameters, warp=replace(fit.parameters.warp, width=width))
        return self.run(start, (*fit.free, "width"))


def _distances(data: Data, parameters: Parameters) -> Array:
    distances = np.abs(data.y - parameters.warp.centre)
    return distances[distances > 0] if distances.any() else np.ones(1)


def simpler_unless_beaten(simple: Fit, rich: Fit, evidence: float = EVIDENCE) -> Fit:
    return rich if rich.loss < simple.loss - evidence else simple


def restart_points(start: Parameters, restarts: int) -> list[Parameters]:
    """`start`, then shorter lengthscales, where a second optimum usually lies, then random ones."""
    centre = start.kernel.parameters
    if not len(centre):
        return [start]
    shifts = np.random.default_rng(0).normal(-1.0, 1.2, (1 + restarts, len(centre)))
    shifts[:3] = np.array([0.0, -1.5, -3.0])[: len(shifts), None]
    return [replace(start, kernel=start.kernel.with_parameters(centre + shift)) for shift in shifts]
