"""The kriging model that users hold."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from .arrays import Array, as_array, as_count, as_number, as_points, require_finite
from .botorch_model import BoTorchModel
from .choices import require_choice
from .fitting import Search, restart_points, simpler_unless_beaten
from .form import form_of
from .gradient_warning import gradient_warning
from .kernels.catalogue import check_kernel, make_kernel
from .likelihood import METHODS, Data, Parameters, condition, loss
from .posterior import Posterior
from .runs import checked_runs, in_order
from .scaling import Scaling
from .sites import VALUE
from .threads import one_thread
from .trends import TRENDS, TrendForm
from .warping import Warp

MAX_PATH_POINTS = 10_000


class Kriging(BoTorchModel):
    """Universal kriging, with or without gradients. Once fitted it is also a BoTorch `Model`.

    A parameter that is given is held fixed, in the user's units. One left None is estimated.

    Args:
        kernel: "matern12", "matern32", "matern52", "gaussian", "powexp", or a GPyTorch kernel. Your own
            kernel sees standardised inputs, unless you froze a parameter of it: then it sees your units.
        trend: "constant", "linear", "quadratic", "trigonometric", or a function from (n, d) to (n, p).
        lengthscales: One number, or one for each input.
        variance: Of the process.
        nugget: The variance of an error on each observation, as a share of `variance`. When estimated, it
            stays 0 unless the data clearly call for one.
        isotropic: Estimate one lengthscale for all inputs, in the user's units.
        method: "reml" (with a weak prior on the lengthscales), "ml", or "loo" (leave-one-out log density).
        restarts: Further starting points of the search.
        warp: A centre, usually the threshold. If the data call for it, the model is then fitted to
            c asinh((y - centre) / c), with c estimated.
        bounds: (low, high), each (d,): one period of the trigonometric trend. By default the data's range.
    """

    def __init__(
        self,
        kernel: Any = "matern52",
        *,
        trend: TrendForm = "constant",
        lengthscales: Any = None,
        variance: float | None = None,
        nugget: float | None = None,
        isotropic: bool = False,
        method: str = "reml",
        restarts: int = 3,
        warp: float | None = None,
        bounds: Any = None,
    ) -> None:
        super().__init__()
        check_kernel(kernel)
        if lengthscales is not None:
            lengthscales = np.array(
                [
                    as_number(one, "A lengthscale", positive=True)
                    for one in as_array(lengthscales, "lengthscales").flat
                ]
            )
        if nugget is not None and as_number(nugget, "nugget") < 0:
            raise ValueError(f"nugget is {nugget}. Give a share of the variance, 0 or more.")
        # In a dict, so that torch does not adopt the user's kernel as a submodule.
        self._given: dict[str, Any] = {
            "kernel": kernel,
            "trend": trend if callable(trend) else require_choice(trend, TRENDS, "trend"),
            "lengthscales": lengthscales,
            "variance": None if variance is None else as_number(variance, "variance", positive=True),
            "nugget": None if nugget is None else float(nugget),
            "isotropic": isotropic,
            "method": require_choice(str(method).lower(), METHODS, "method"),
            "restarts": as_count(restarts, "restarts", least=0),
            "warp": None if warp is None else as_number(warp, "warp"),
            "bounds": bounds,
        }
        self._latent: Posterior | None = None
        self._columns: list[Any] = []
        self._remark = ""

    @one_thread()
    def fit(
        self, x: Any, y: Any, gradients: Any = None, *, noise: Any = None, start: "Kriging | None" = None
    ) -> "Kriging":
        """Fit to the runs, and return this model.

        Args:
            x: Points, (n, d).
            y: Values, (n,).
            gradients: dy/dx, (n, d), with NaN where a derivative is missing.
            noise: The known standard deviation of each value's error: one number, or (n,).
            start: A fitted model whose lengthscales start the search, in place of the restarts.
        """
        columns = list(getattr(x, "columns", []))
        x, y, gradients, noise = checked_runs(x, y, in_order(gradients, columns), noise)
        given = self._given
        check_kernel(given["kernel"], gradients=gradients is not None)
        if given["warp"] is not None and (noise.any() or given["variance"] is not None):
            raise ValueError(
                f"warp={given['warp']} changes the units of variance and noise. Give one or the other."
            )
        data = Data.of(self._scaling(x), given["trend"], x, y, gradients, noise)
        held = None if given["lengthscales"] is None else np.ones(x.shape[1])
        kernel = make_kernel(given["kernel"], x.shape[1], isotropic=given["isotropic"], held=held)
        centre = 0.0 if callable(given["trend"]) else float(np.median(y))
        free = ("variance",) if given["variance"] is None and noise.any() else ()
        first = Parameters(
            kernel,
            Warp(centre if given["warp"] is None else given["warp"]),
            given["nugget"] or 0.0,
            data.spread**2 if free else given["variance"],
        )
        starts = restart_points(first, given["restarts"]) if start is None else [_warm(first, start, data)]
        search = Search(data, given["method"])
        fit = search.restarted(starts, free)
        if given["warp"] is not None:
            fit = simpler_unless_beaten(fit, search.with_warp(fit))
        if given["nugget"] is None:
            # An interpolating fit of noisy data has tiny lengthscales, so look from the usual ones too.
            afresh = replace(fit, parameters=replace(fit.parameters, kernel=kernel))
            for origin in (fit, afresh):
                fit = simpler_unless_beaten(
                    fit, search.with_nugget(origin), 0.0 if "nugget" in fit.free else 3.0
                )
        self._latent = condition(data, fit.parameters, given["method"])
        self._columns = columns
        if gradients is not None:
            names = [str(name) for name in columns] or [f"x{j + 1} (column {j})" for j in range(x.shape[1])]
            if message := gradient_warning(data, names):
                warnings.warn(message, stacklevel=3)
        return self

    def _scaling(self, x: Array) -> Scaling:
        given, dimension = self._given, x.shape[1]
        scale, bounds = given["lengthscales"], given["bounds"]
        if scale is not None and len(scale) not in (1, dimension):
            raise ValueError(
                f"There are {len(scale)} lengthscales for {dimension} inputs. Give 1 or {dimension}."
            )
        if bounds is not None:
            bounds = require_finite(as_array(bounds, "bounds"), "bounds")
            if len(bounds) != 2 or bounds[0].size not in (1, dimension) or not (bounds[0] < bounds[1]).all():
                raise ValueError(f"bounds is {bounds.tolist()}. Give (low, high), with low below high.")
        if scale is None and given["isotropic"]:
            scale = np.sqrt(x.var(axis=0).mean()) or 1.0
        own = () if isinstance(given["kernel"], str) else given["kernel"].parameters()
        if given["lengthscales"] is None and not all(parameter.requires_grad for parameter in own):
            low, high = (x.min(axis=0), x.max(axis=0)) if bounds is None else bounds
            return Scaling(np.zeros(dimension), np.ones(dimension), low, high)
        return Scaling.of_points(
            x, scale=None if scale is None else scale * np.ones(dimension), bounds=bounds
        )

    @property
    def latent(self) -> Posterior:
        """The Gaussian process under the model, for tailsure's own packages. Its form may change."""
        if self._latent is None:
            raise RuntimeError("This model is not fitted yet. Call fit(x, y) first.")
        return self._latent

    @property
    def lengthscales(self) -> Array | None:
        """(d,), in the user's units; on a logarithmic scale, at the median. None if the kernel has none."""
        scaled, scaling = self.latent.kernel.lengthscales, self.latent.scaling
        if scaled is None:
            return None
        return scaled / scaling.slopes(scaling.invert(np.zeros((1, len(scaled)))))[0]

    @property
    def form(self) -> str:
        """What was fitted, in words: the kernel, and the scales of the inputs and of the output."""
        return "; ".join(filter(None, [form_of(self.latent, self._columns), self._remark]))

    @property
    def variance(self) -> float:
        """Of the process."""
        return self.latent.variance

    @property
    def nugget(self) -> float:
        """As a share of the variance."""
        return self.latent.nugget

    def _points(self, x: Any, name: str = "x") -> Array:
        return as_points(in_order(x, self._columns), name, self.latent.sites.points.shape[1])

    def _in_user_units(self, mean: Array, sd: Array) -> tuple[Array, Array]:
        return self.latent.warp.invert(mean), sd * self.latent.warp.secant(mean)

    @one_thread()
    def predict(self, x: Any) -> tuple[Array, Array]:
        """Mean and sd of the function at points (m, d), each (m,), without the observations' error.

        A warped model gives its median, and the sd that has the right chance of exceeding the warp's centre.
        """
        return self._in_user_units(*self.latent.predict(self._points(x)))

    @one_thread()
    def predict_gradient(self, x: Any) -> tuple[Array, Array]:
        """Mean and sd of dy/dx at points (m, d), each (m, d)."""
        latent, x = self.latent, self._points(x)
        check_kernel(
            latent.kernel.name if latent.kernel.name.islower() else self._given["kernel"], gradients=True
        )
        mean, sd = latent.predict(x, derivatives=True)
        units = latent.scaling.slopes(x) / latent.warp.slope(latent.warp.invert(mean[:, :1]))
        return mean[:, 1:] * units, sd[:, 1:] * units

    @one_thread()
    def covariance(self, a: Any, b: Any = None) -> Array:
        """Between points a (m, d) and b (k, d), by default a again: (m, k)."""
        latent, a = self.latent, self._points(a, "a")
        b = a if b is None else self._points(b, "b")
        left, right = latent.project(a), latent.project(b)
        matrix = latent.covariance(left, right)
        if np.array_equal(a, b):
            matrix = (matrix + matrix.T) / 2
            np.fill_diagonal(matrix, latent.variances(left))
        return matrix * latent.warp.secant(left.mean)[:, None] * latent.warp.secant(right.mean)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Mean and sd of each observed value from the other runs, each (n,), with the trend refitted."""
        return self._in_user_units(*self.latent.leave_one_out())

    def standardised_residuals(self) -> Array:
        """Leave-one-out errors in units of their own sd, (n,). A good model's look standard normal."""
        return self.latent.standardised_residuals()

    def q2(self) -> float:
        """The share of the values' variance that leave-one-out predicts. 1 is perfect."""
        y = self.latent.warp.invert(self.latent.targets[self.latent.sites.axes == VALUE])
        return float(1 - np.mean((y - self.leave_one_out()[0]) ** 2) / y.var()) if np.ptp(y) else 1.0

    def log_likelihood(self) -> float:
        """The ordinary log likelihood at the fitted parameters, of the warped values if there is a warp."""
        latent = self.latent
        values = latent.targets[latent.sites.axes == VALUE]
        data = Data(latent.scaling, latent.trend, latent.sites, values, latent.targets, latent.noise)
        return -loss(data, Parameters(latent.kernel, Warp(), latent.nugget, latent.variance), "ml").value

    def sample_paths(self, x: Any, count: int = 1, *, seed: int = 0) -> Array:
        """`count` draws of the function given the runs, at points (m, d): (count, m)."""
        latent, x = self.latent, self._points(x)
        as_count(len(x), "The number of points of a path", most=MAX_PATH_POINTS)
        at = latent.project(x)
        # Eigenvectors, since the covariance is singular at the runs and at repeated points.
        values, vectors = linalg.eigh(latent.covariance(at, at))
        draws = np.random.default_rng(seed).standard_normal((as_count(count, "count"), len(x)))
        return latent.warp.invert(at.mean + (draws * np.sqrt(np.maximum(values, 0))) @ vectors.T)

    def __repr__(self) -> str:
        if self._latent is None:
            return f"Kriging({self._given['kernel']!r}, not fitted)"
        return (
            f"Kriging({self.latent.kernel.name!r}, trend={self.latent.trend.form!r}, "
            f"lengthscales={self.lengthscales}, variance={self.variance:.4g}, nugget={self.nugget:.3g}, "
            f"form={self.form!r})"
        )


def as_model(latent: Posterior, names: Sequence[str], remark: str = "") -> Kriging:
    """The user's view of a posterior that a study fitted, to inputs of these `names`."""
    model = Kriging(getattr(latent.kernel, "module", latent.kernel.name), trend=latent.trend.form)
    model._latent, model._columns, model._remark = latent, list(names), remark
    return model


def _warm(first: Parameters, start: Kriging, data: Data) -> Parameters:
    parameters = getattr(start.latent.kernel, "radial", start.latent.kernel).parameters
    if len(parameters) != len(first.kernel.parameters):
        raise ValueError(f"start is {start!r}. Give a model with the same inputs and kind of kernel.")
    if len(parameters) and not hasattr(first.kernel, "module"):
        parameters = parameters + np.log(start.latent.scaling.scale / data.scaling.scale)[: len(parameters)]
    return replace(first, kernel=first.kernel.with_parameters(parameters))
