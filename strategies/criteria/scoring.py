"""A criterion's value on a user's own model, points and candidates."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from surrogate.arrays import Array, as_array, as_count, as_number, as_points, require_finite
from surrogate.kernels.catalogue import check_kernel
from surrogate.process import Process
from surrogate.runs import in_order
from surrogate.threads import one_thread

from ..estimation.convex_order import as_weights
from . import builtin, owen
from .kriging_update import look_ahead
from .lookahead import Criterion

_CHUNK_ENTRIES = 250_000
_MAX_PAIRED_POINTS = 20_000


def score(
    criterion: str | Criterion,
    model: Any,
    candidates: Any,
    *,
    points: Any,
    weights: Any = None,
    threshold: float,
    gradients: bool | None = None,
    nodes: int | None = None,
) -> Array:
    """The criterion's value at each candidate, (c,), for the event g > threshold. The smallest is the best.

    Args:
        criterion: One of `CRITERIA`, or a `Criterion`.
        model: A fitted `Kriging`, or any fitted BoTorch model of one output.
        candidates: Points (c, d), or batches (c, q, d).
        points: Where the integrals over the inputs are taken, (m, d).
        weights: Their weights, (m,). By default each is 1/m.
        threshold: In the output's units.
        gradients: Whether a run brings its gradient too. By default it does if the model's runs did.
        nodes: Values of the unknown result that a quadrature takes. More are slower and more exact.
    """
    return scorer(criterion, model, points, weights, threshold, gradients, nodes)(candidates)


def scorer(
    name: str | Criterion,
    model: Any,
    points: Any,
    weights: Any,
    threshold: float,
    gradients: bool | None = None,
    nodes: int | None = None,
) -> Callable[[Any], Array]:
    """`score` as a function of the candidates, with the rest checked and prepared once."""
    criterion = builtin.resolve(name)
    threshold, columns = as_number(threshold, "threshold"), getattr(model, "_columns", [])
    own = hasattr(type(model), "latent")
    points = as_points(in_order(points, columns), "points", dimension_of(model, points))
    dimension = points.shape[1]
    weights = as_weights(weights, as_count(len(points), "The number of points"))
    if own:
        latent = model.latent
    else:
        from surrogate.torch_process import TorchProcess  # torch is slow to import

        latent = TorchProcess.of(model, points)
    gradients = latent.has_gradients if gradients is None else gradients
    if gradients and not own:
        raise ValueError("gradients is true, but only a Kriging predicts derivatives. Leave gradients out.")
    if gradients:
        check_kernel(latent.kernel.name, gradients=True)
    nodes = None if nodes is None else as_count(nodes, "nodes", least=2, most=2**16)
    offset = _variance_of_p(latent, threshold, points, weights) if criterion is builtin.j_sn else 0.0

    @one_thread()
    def values(candidates: Any) -> Array:
        batches = _as_batches(in_order(candidates, columns), dimension)
        size = batches.shape[1] * (1 + dimension * gradients)
        # A study only ranks candidates, and takes fewer nodes. So does J_Rn, whose integrand is smooth.
        count = nodes or (1024 if size > 1 else None if criterion is builtin.j_rn else 64)
        step = max(16, _CHUNK_ENTRIES // (size * len(points)))
        parts = [np.zeros(0)]
        for first in range(0, len(batches), step):
            chunk = batches[first : first + step]
            ahead = look_ahead(latent, threshold, points, weights, chunk, gradients=gradients)
            parts.append(builtin.evaluate(criterion, replace(ahead, nodes=count)))
        return np.concatenate(parts) + offset

    return values


def dimension_of(model: Any, points: Any) -> int:
    """The number of a model's inputs. One that does not keep its runs is taken to have those of `points`."""
    if hasattr(type(model), "latent"):
        return int(model.latent.sites.points.shape[1])
    runs = getattr(model, "train_inputs", None)
    return int(runs[0].shape[-1] if runs else np.atleast_2d(as_array(points, "points")).shape[1])


def _as_batches(candidates: Any, dimension: int) -> Array:
    batches = as_array(candidates, "candidates")
    if batches.ndim < 3:
        return as_points(batches, "candidates", dimension)[:, None]
    if batches.shape[2:] != (dimension,) or not batches.shape[1]:
        raise ValueError(
            f"candidates has shape {batches.shape}. Give (c, {dimension}) or (c, q, {dimension})."
        )
    return require_finite(batches, "candidates")


def _variance_of_p(model: Process, threshold: float, points: Array, weights: Array) -> float:
    """Var S_n: a bivariate normal probability for each pair of uncertain points."""
    mean, sd = model.predict(points)
    margins = (mean - model.warp.apply(threshold)) / sd
    p, q = special.ndtr(margins), special.ndtr(-margins)
    doubt = weights * np.sqrt(p * q)
    kept = doubt > 1e-8 * doubt.mean()
    count = as_count(
        int(kept.sum()), "The number of doubtful points for J_Sn", least=0, most=_MAX_PAIRED_POINTS
    )
    points, weights, margins, sd, p, q = (values[kept] for values in (points, weights, margins, sd, p, q))
    total = 0.0
    for first in range(0, count, 256):
        rows = slice(first, first + 256)
        covariance = model.covariance(model.project(points[rows]), model.project(points))
        correlation = np.clip(covariance / sd[rows, None] / sd, -1, 1)
        np.fill_diagonal(correlation[:, rows], 1.0)
        if_independent = np.outer(p[rows], q) + np.outer(q[rows], p)
        actual = owen.disagreement(margins[rows, None], margins, correlation)
        total += float(weights[rows] @ (if_independent - actual) @ weights) / 2
    return total
