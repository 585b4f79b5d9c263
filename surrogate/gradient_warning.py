"""Catching gradients that do not belong to the values: a wrong sign, unit or order.

Kriging on the gradients alone predicts the differences between the values. We make that prediction under
several kernels, with the gradients as given and with each likely mistake undone, and warn only when
undoing one explains the values far better than the gradients as given do under any of the kernels.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from .arrays import Array
from .gradient_mistakes import Mistake, rearrangements, rescalings
from .kernels.catalogue import make_kernel
from .likelihood import Data
from .posterior import JITTER, Factorisation
from .sites import VALUE, Sites

_MOST_RUNS, _MOST_ROWS = 40, 400
# (Lengthscale / sqrt(d), share of the slopes' variance that is fine ripple.)
_KERNELS = (
    (0.25, 0.0),
    (0.8, 0.0),
    (2.5, 0.0),
    (10.0, 0.0),
    (100.0, 0.0),
    (0.8, 0.1),
    (4.0, 0.01),
    (4.0, 1.0),
    (10.0, 30.0),
)
_RIPPLE_LENGTH = 0.05
_EVIDENCE = 8.0  # nats, beyond the cost of having looked at many mistakes


@dataclass(frozen=True, eq=False)
class _Forecast:
    """Each value from the gradients and the values before it, in units of that prediction's sd."""

    values: Array  # (n - 1,): the errors if the gradients were all 0
    effects: Array  # (n - 1, d, d): what column j of the gradients adds to them as the slopes along input i
    lines: Array  # (n - 1, d): what a slope of 1 along each input adds
    log_sd: float

    @property
    def own_effects(self) -> Array:
        return np.einsum("nii->ni", self.effects)

    def errors(self, mistake: Mistake) -> Array:
        return (
            self.values + self.effects[:, np.arange(len(mistake.sources)), mistake.sources] @ mistake.factors
        )

    def loss(self, errors: Array) -> float:
        """Minus the log likelihood per value, at the best variance."""
        return float(np.log(errors @ errors + 1e-20 * self.values @ self.values) / 2 + self.log_sd)


def gradient_warning(data: Data, names: Sequence[str]) -> str | None:
    """A message if the gradients disagree with the values, naming the inputs and the likely cause."""
    points, y, slopes, units = _runs(data)
    if len(y) < 3 or not np.ptp(y) or not np.nan_to_num(slopes).any():
        return None
    forecasts = [_forecast(points, y, slopes, units, *kernel) for kernel in _KERNELS]
    as_given = min(forecast.loss(forecast.errors(Mistake.none(len(names)))) for forecast in forecasts)

    def evidence(case: tuple[_Forecast, Mistake], rival: float = as_given) -> float:
        forecast, mistake = case
        return (len(y) - 1 - mistake.fitted) * (
            rival - forecast.loss(forecast.errors(mistake))
        ) - mistake.cost

    fixed = list(rearrangements(np.isfinite(slopes)))
    simple = max(itertools.product(forecasts, fixed), key=evidence)
    scaled = [(one, mistake) for one in forecasts for mistake in rescalings(one.values, one.own_effects)]
    best = max([simple, *scaled], key=evidence)
    # Free factors also absorb some of the kernel's own error, so they must do clearly better.
    forecast, mistake = case = simple if evidence(simple) > max(_EVIDENCE, 0.6 * evidence(best)) else best
    typical = 1.0 if mistake.fitted else 0.5
    if evidence(case) < _EVIDENCE or not _helps_throughout(
        forecast, mistake, Mistake.none(len(names)), typical
    ):
        return None
    if mistake.fitted:
        # A factor can also make up for slopes that are right but tell little: at a spike, or in a ripple.
        ripple = min(_as_ripple(other, mistake, slopes) for other in forecasts)
        if evidence(case, ripple) < 0 or not _helps_throughout(forecast, mistake, mistake.ignoring()):
            return None
    return f"The gradients disagree with the values: {mistake.describe(names)}"


def _runs(data: Data) -> tuple[Array, Array, Array, Array]:
    """A bounded number of runs, the outlying values last: standardised points t, y, dy/dt and dt/dx."""
    sites = data.sites
    table = np.full((len(data.y), 1 + sites.points.shape[1]), np.nan)
    table[sites.owners, sites.axes + 1] = data.observed
    runs = np.unique(sites.points, axis=0, return_index=True)[1]
    runs = np.sort(runs)[::-1]
    with_slopes = runs[np.isfinite(table[runs, 1:]).any(axis=1)]
    most = int(np.clip(_MOST_ROWS // table.shape[1], 3, _MOST_RUNS))
    spaced = np.linspace(0, len(with_slopes) - 1, min(most, len(with_slopes))).astype(int)
    runs = np.concatenate([with_slopes[spaced], np.setdiff1d(runs, with_slopes)])[:most]
    runs = runs[np.argsort(np.abs(data.y[runs] - np.median(data.y[runs])))]
    points = sites.points[runs]
    spread = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1.0)
    units = data.scaling.slopes(data.scaling.invert(points)) / spread
    return points / spread, data.y[runs], table[runs, 1:] * spread, units


def _forecast(
    points: Array, y: Array, slopes: Array, units: Array, length: float, ripple: float
) -> _Forecast:
    n, d = points.shape
    runs, axes = np.nonzero(np.isfinite(slopes))
    first = len(runs)  # the rows are the slopes, then the values
    sites = Sites(points, np.concatenate([runs, np.arange(n)]), np.concatenate([axes, np.full(n, VALUE)]))
    matrix = make_kernel("matern52", d, held=np.full(d, length * np.sqrt(d))).matrix(sites, sites)
    ripples = ripple * matrix[0, 0] * np.where(sites.axes == VALUE, _RIPPLE_LENGTH**2, 1)
    np.fill_diagonal(matrix, (1 + JITTER) * matrix.diagonal() + ripples)
    # Differences from the first value, which do away with the unknown mean.
    matrix[first + 1 :] -= matrix[first]
    matrix[:, first + 1 :] -= matrix[:, first, None]
    matrix = np.delete(np.delete(matrix, first, axis=0), first, axis=1)
    lower = Factorisation.of(matrix, 0.0, np.ones((len(matrix), 1))).lower
    weights = linalg.solve_triangular(lower, np.eye(len(matrix), n - 1, -first), lower=True, trans=1).T
    on_slopes = np.zeros((n - 1, d, n))
    on_slopes[:, axes, runs] = weights[:, :first] / units[runs, axes]
    return _Forecast(
        weights[:, first:] @ (y[1:] - y[0]),
        on_slopes @ np.nan_to_num(slopes * units),
        (on_slopes * units.T).sum(axis=2),
        float(np.log(lower.diagonal()[first:]).mean()),
    )


def _helps_throughout(forecast: _Forecast, mistake: Mistake, rival: Mistake, typical: float = 0.5) -> bool:
    """Whether `mistake` beats `rival` by `typical` nats on most values, not just on a few outlying ones."""
    before, after = (np.abs(forecast.errors(one)) for one in (rival, mistake))
    floor = 1e-10 * np.abs(forecast.values).max()
    gains = np.sort(np.log((before + floor) / (after + floor)))[: len(before) - mistake.fitted]
    return bool(gains.sum() > _EVIDENCE / 2 and gains.mean() > typical)


def _as_ripple(forecast: _Forecast, mistake: Mistake, slopes: Array) -> float:
    """The loss if the suspect slopes are right, but only say that the mean slope is within their range."""
    columns, lines = slopes[:, mistake.inputs], forecast.lines[:, mistake.inputs]
    reach = 3 * np.nanstd(columns, axis=0)
    errors = forecast.errors(mistake.ignoring()) + lines @ np.nanmean(columns, axis=0)
    size = np.linalg.norm(errors) or 1.0
    fit = optimize.lsq_linear(lines * reach / size, -errors / size, bounds=(-1, 1), method="bvls")
    return forecast.loss(fit.fun * size)
