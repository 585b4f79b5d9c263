"""The fast path of the quadrature criteria: future margins as histograms, with no sort and no normal law.

Each weight is split linearly between the two nearest bins, which keeps sums right to about 1e-4.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.radial import compiled

from .lookahead import Lookahead, scenarios

_REACH, _BINS = 8.0, 256
_MARGINS = np.linspace(-_REACH, _REACH, _BINS)
# Margins beyond the last bins are certain: they may weigh far more than the doubtful ones.
FAILS = np.concatenate([[0.0], special.ndtr(_MARGINS[1:-1]), [1.0]])
HOLDS = FAILS[::-1].copy()
_CHUNK_ENTRIES = 100_000


def at_nodes(ahead: Lookahead, reduce: Callable[[Array], Array]) -> tuple[Array, Array]:
    """`reduce`, from histograms (n, bins) to values (n,), for each candidate and node: (c, k), and weights (k,)."""
    weights, starts, z = scenarios(ahead)
    size = max(1, _CHUNK_ENTRIES // (len(z) * _BINS))
    values = [
        reduce(_histograms(starts, z, ahead.correlations[chunk], ahead.explained[chunk], ahead.weights))
        for chunk in (slice(first, first + size) for first in range(0, len(ahead.correlations), size))
    ]
    return np.concatenate(values).reshape(-1, len(z)), weights


def expect(ahead: Lookahead, reduce: Callable[[Array], Array]) -> Array:
    values, weights = at_nodes(ahead, reduce)
    return values @ weights


@compiled
def _histograms(starts: Array, z: Array, correlations: Array, explained: Array, weights: Array) -> Array:
    count, size, points = correlations.shape
    out = np.zeros((count * len(z), _BINS))
    stretch, position, upper = np.empty(points), np.empty(points), np.empty(points)
    cells = np.empty(points, np.uint32)
    last = _BINS - 1
    for c in range(count):
        for i in range(points):
            stretch[i] = last / (2 * _REACH) / np.sqrt(1 - explained[c, i])
        for node in range(len(z)):
            start, row, result = starts[node], correlations[c, 0], z[node, 0]
            for i in range(points):
                position[i] = start[i] + result * row[i]
            for j in range(1, size):
                row, result = correlations[c, j], z[node, j]
                for i in range(points):
                    position[i] += result * row[i]
            for i in range(points):
                place = position[i] * stretch[i] + last / 2
                place = place if place > 0.0 else 0.0
                place = place if place < last - 1e-13 else last - 1e-13
                cell = np.int32(place)
                cells[i], upper[i] = cell, (place - cell) * weights[i]
            histogram = out[c * len(z) + node]
            for i in range(points):
                histogram[cells[i]] += weights[i] - upper[i]
                histogram[cells[i] + np.uint32(1)] += upper[i]
    return out


@compiled
def variance(histograms: Array) -> Array:
    """Var R for each histogram: sum_ij w_i w_j min(p_i, p_j) min(q_i, q_j), by a running sum."""
    out = np.empty(len(histograms))
    for n in range(len(histograms)):
        below, total = 0.0, 0.0
        for b in range(_BINS):
            mass = histograms[n, b] * FAILS[b]
            total += histograms[n, b] * HOLDS[b] * (2 * below + mass)
            below += mass
        out[n] = total
    return out


@compiled
def vorobev_deviation(histograms: Array) -> Array:
    """The deviation for each histogram, from the set of its likeliest bins that weighs as much as its mean."""
    out = np.empty(len(histograms))
    for n in range(len(histograms)):
        room, deviation = (histograms[n] * FAILS).sum(), 0.0
        for b in range(_BINS - 1, -1, -1):
            inside = min(histograms[n, b], room)
            deviation += inside * HOLDS[b] + (histograms[n, b] - inside) * FAILS[b]
            room -= inside
        out[n] = deviation
    return out
