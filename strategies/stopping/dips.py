"""Dips: remote runs that came much nearer to failing than the others foretold.

One may be the edge of a second mode, which a smooth model takes for a dent. Runs further out show whether it
fails, and runs around it show which way it faces: a mode that was met far off may pass much nearer.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import distance

from surrogate.arrays import Array
from surrogate.posterior import Posterior
from surrogate.sites import VALUE

from ..estimation.probability import runs_as_seeds
from ..events import Event, Limit, limits
from ..models.crashes import CrashModel
from ..models.event_model import EventModel
from ..selection.initial import REACH

_DIP = 2.0  # sd, in leave-one-out. Dips mask each other, so the bar is low
_OFF_THE_PLANE = 20.0  # times the remote runs' median distance from it; curvature alone gives up to about 12
_LEAST_DEPTH = 0.02  # of the runs' spread: less is rounding
_FURTHER = 1.4  # a steep mode that has only just shown fails within about this factor
_ASIDE = 1.5  # sd: far enough to show a slope, and near enough to stay on the same mode
_APART = 0.5  # sd: a run nearer than this to another would show little


def beyond_dips(event_model: EventModel, event: Event, runs: Array, depth: float) -> Array:
    """A point further out than each dip beyond `depth`, in standard normal space. The deepest is first."""
    found: list[tuple[float, Array]] = []
    for limit, model in _models(event_model, event):
        real, u, excess = _runs(event_model, model, limit)
        remote, raw = (
            (u**2).sum(axis=1) > depth**2,
            model.warp.invert(model.targets[model.sites.axes == VALUE]),
        )
        # A dip distorts the model's choice of scale, so the plain one is tried too.
        planes = (model.sites.points[real], excess), (u, limit.sign * raw[real])
        sizes = np.max([_above_a_plane(t, values, remote) for t, values in planes], axis=0) / _OFF_THE_PLANE
        sizes = np.maximum(sizes, limit.sign * model.standardised_residuals()[real] / _DIP)
        dips = remote & (sizes > 1) & (excess < 0)
        found += zip(sizes[dips], u[dips], strict=True)
    return _new(
        event_model, [_FURTHER * point for _, point in sorted(found, key=lambda pair: -pair[0])], runs, depth
    )


def on_thin_pieces(event_model: EventModel, event: Event, runs: Array, depth: float) -> Array:
    """Points that test each piece with too few runs for its own model to be believed."""
    found = []
    for limit, model in _models(event_model, event):
        # One of pieces that must all fail cannot add to p.
        if (
            not event_model.is_piece(limit)
            or event_model.stand_ins[event_model.output_of(limit)][1].side == limit.sign
        ):
            continue
        _, u, excess = _runs(event_model, model, limit)
        if len(u) < 2 * (u.shape[1] + 1):
            points = _new(event_model, list(_to_fix_a_plane(u, u[excess.argmax()])), runs, depth)
            found += list(
                points if len(points) else _where_the_plane_fails(event_model, event, u, excess, depth)
            )
    return _new(event_model, found, runs, depth)


def _to_fix_a_plane(u: Array, worst: Array) -> Array:
    """A step from the `worst` of the runs u in each direction that they lack, towards the centre."""
    apart = u - u.mean(axis=0)
    spreads, directions = np.linalg.eigh(apart.T @ apart)
    lacking = directions.T[spreads < _APART**2]
    return np.asarray(worst - _ASIDE * np.copysign(1, lacking @ worst)[:, None] * lacking)


def _where_the_plane_fails(
    event_model: EventModel, event: Event, u: Array, excess: Array, depth: float
) -> Array:
    """Just past the likeliest failure by the runs' plane, if it is within `depth` and the models deny it."""
    fitted = np.linalg.lstsq(np.column_stack([np.ones(len(u)), u]), excess)[0]
    level, slopes = fitted[0], fitted[1:]
    if not 0 < -level < depth * np.linalg.norm(slopes):
        return u[:0]
    point = -1.1 * level * slopes[None] / (slopes @ slopes)
    return np.asarray(point[event_model.excess(event, point, 2.0) < 0])


def _models(event_model: EventModel, event: Event) -> list[tuple[Limit, Posterior]]:
    return [
        (limit, model)
        for limit in limits(event)
        if isinstance(model := event_model.models[limit.output], Posterior)
        and not isinstance(model, CrashModel)
    ]


def _runs(event_model: EventModel, model: Posterior, limit: Limit) -> tuple[NDArray[np.bool_], Array, Array]:
    """Which of the model's values are runs, and not bounds or labels; their points; and their excesses."""
    values = model.sites.axes == VALUE
    real = (model.noise[values] == 0) | model.runs_are_noisy
    u = runs_as_seeds(event_model, model.scaling.invert(model.sites.points[real]))
    return real, u, limit.sign * (model.targets[values][real] - model.warp.apply(limit.threshold))


def _new(event_model: EventModel, points: list[Array], runs: Array, depth: float) -> Array:
    """Those that are apart from every run, as they would be run: a discrete input falls back on a value."""
    within = np.reshape(points, (-1, runs.shape[1])).clip(-max(REACH, depth), max(REACH, depth))
    as_run = runs_as_seeds(event_model, event_model.space.from_normal_quickly(within)) if points else within
    return within[distance.cdist(as_run, runs).min(axis=1) > _APART]


def _above_a_plane(t: Array, values: Array, remote: NDArray[np.bool_]) -> Array:
    """Residuals from the plane of least absolute errors, which a few dips cannot bend as they do a model.

    They are in units of the remote runs' median one, or 0 if too few runs are left over to tell.
    """
    basis, residuals = np.column_stack([np.ones(len(t)), t]), np.ones(len(t))
    if len(t) < 2 * basis.shape[1] or not 0 < np.ptp(values) < np.inf:
        return np.zeros(len(t))
    values = (values - np.median(values)) / np.ptp(values)
    for _ in range(20):
        weighted = basis.T / np.maximum(np.abs(residuals), 1e-6)
        gram = weighted @ basis
        ridge = 1e-12 * gram.trace() * np.eye(len(gram))  # an input may not have varied
        residuals = values - basis @ np.linalg.solve(gram + ridge, weighted @ values)
    # Such a plane goes through as many runs as it has terms.
    spare = np.argsort(np.abs(residuals))[basis.shape[1] :]
    others = np.abs(residuals[spare[remote[spare]]])
    usual = np.median(others) if len(others) >= 4 else np.inf
    return np.asarray(residuals / max(usual, _LEAST_DEPTH / _OFF_THE_PLANE))
