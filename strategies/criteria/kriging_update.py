"""Building a `Lookahead` from a Gaussian process. No refit is needed (Bernard 2019, 3.6.2)."""

import numpy as np

from surrogate.arrays import Array
from surrogate.compiling import compiled
from surrogate.process import Process

from ..events import CERTAIN
from .lookahead import Lookahead


def look_ahead(
    model: Process,
    threshold: float,
    points: Array,
    weights: Array,
    candidates: Array,
    *,
    pending: Array | None = None,
    gradients: bool = False,
) -> Lookahead:
    """For the event y > threshold, at points (m, d), of candidates (c, b, d) run after `pending` (k, d)."""
    count, batch, dimension = candidates.shape
    at = model.project(points)
    runs = model.project(candidates.reshape(-1, dimension), derivatives=gradients)
    sd = np.sqrt(model.variances(at))
    cross, blocks = model.covariance(runs, at), model.blocks(runs, count)
    shared = np.zeros((0, len(points)))
    if pending is not None and len(pending):
        earlier = model.project(pending, derivatives=gradients)
        links = np.hstack([model.covariance(earlier, at), model.covariance(earlier, runs)])
        _decorrelate(model.blocks(earlier, 1), model.observation_noise(earlier.sites)[None], links[None])
        shared, links = np.split(links, [len(points)], axis=1)
        cross -= links.T @ shared
        by_candidate = links.T.reshape(count, -1, len(links))
        blocks -= by_candidate @ by_candidate.transpose(0, 2, 1)
    cross = cross.reshape(count, -1, len(points))
    variances = _decorrelate(blocks, model.observation_noise(runs.sites).reshape(count, -1), cross)
    cross /= sd
    values = slice(None, None, cross.shape[1] // batch)
    candidate_sd = np.sqrt(np.maximum(variances[:, values], 1e-16 * model.variance))
    level = model.warp.apply(threshold)
    return Lookahead(
        margins=np.clip((at.mean - level) / sd, -CERTAIN, CERTAIN),
        weights=weights,
        sd=sd,
        correlations=cross,
        pending=shared / sd,
        candidate_margins=(runs.mean.reshape(count, -1)[:, values] - level) / candidate_sd,
        candidate_sd=candidate_sd,
    )


@compiled
def _decorrelate(blocks: Array, noise: Array, cross: Array) -> Array:
    """Turn `cross` (c, q, m) in place into covariances with independent standard results (Cholesky).

    Returns each site's variance given those before it, (c, q). One that they determine adds nothing.
    """
    count, size, _ = cross.shape
    variances = np.empty((count, size))
    for c in range(count):
        block, rows = blocks[c], cross[c]
        for j in range(size):
            variances[c, j] = block[j, j]
            scale = 1 / np.sqrt(block[j, j] + noise[c, j]) if block[j, j] > 0 else 0.0
            row = rows[j]
            row *= scale
            for i in range(j + 1, size):
                factor, later = block[j, i] * scale, rows[i]
                for k in range(i, size):
                    block[i, k] -= factor * scale * block[j, k]
                for k in range(len(row)):
                    later[k] -= factor * row[k]
    return variances
