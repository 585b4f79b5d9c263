"""The least of a few planes, fitted to runs: a first guess at which runs lie on which piece of a kink."""

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array

Labels = NDArray[np.intp]

_STARTS, _SWEEPS = 24, 14


def least_of_planes(
    t: Array, z: Array, slopes: Array, count: int, rng: np.random.Generator
) -> tuple[Labels, float]:
    """Each run's plane, and the mean square error, for values z (n,) at points t (n, d).

    Fitting and reassigning take turns, from many starts at once. Half of the starts group the runs by where
    they are, and half by a smooth model's `slopes` (n, d) there, which a kink parts into clusters.
    """
    basis = np.column_stack([np.ones(len(t)), t])
    size = basis.shape[1]
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(t), -1)
    ridge = np.diag([1e-9] + [1e-6] * (size - 1))  # a plane may have too few runs for a while
    labels = np.concatenate([_cells(points, count, rng) for points in (t, slopes)])
    best, least = labels[0], np.inf
    for _ in range(_SWEEPS):
        members = (labels[:, None] == np.arange(count)[:, None]).astype(float)  # (starts, count, n)
        grams = (members @ products).reshape(-1, count, size, size) + ridge
        planes = np.linalg.solve(grams, (members * z @ basis)[..., None])[..., 0] @ basis.T
        planes[members.sum(axis=2) == 0] = np.inf
        errors = ((planes.min(axis=1) - z) ** 2).mean(axis=1)
        previous, labels = labels, planes.argmin(axis=1)
        if errors.min() < least:
            best, least = labels[errors.argmin()], float(errors.min())
        labels = labels[(labels != previous).any(axis=1)]
        if not len(labels):
            break
    return best, least


def _cells(points: Array, count: int, rng: np.random.Generator) -> Labels:
    """For each of half the starts, the nearest of `count` centres, after one step of k-means: (starts, n)."""
    centres = points[np.argsort(rng.random((_STARTS // 2, len(points))), axis=1)[:, :count]]
    for _ in range(2):
        labels = ((centres**2).sum(axis=2)[..., None] - 2 * centres @ points.T).argmin(axis=1)
        members = labels[:, None] == np.arange(count)[:, None]
        centres = members @ points / np.maximum(members.sum(axis=2), 1)[..., None]
    return labels
