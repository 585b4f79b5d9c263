"""The fast path of the quadrature criteria: future margins as histograms, with no sort and no Phi.

Each weight is split linearly between the two nearest bins, which keeps sums right to about 0.1%.
"""

from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from scipy import special

from surrogate.arrays import Array
from surrogate.compiling import compiled

from .lookahead import Lookahead, scenarios

_REACH, _BINS = 8.0, 256
_MARGINS = np.linspace(-_REACH, _REACH, _BINS)
# Margins beyond the last bins are certain: they may weigh far more than the uncertain ones.
FAILS = np.concatenate([[0.0], special.ndtr(_MARGINS[1:-1]), [1.0]])
HOLDS = FAILS[::-1].copy()
_SPILL = 16  # cells past each end take turns, or each sum into an end bin would wait for the last
_CHUNK_ENTRIES = 100_000


def at_nodes(ahead: Lookahead, reduce: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Values (c, k) and node weights (k,), where `reduce` maps histograms (n, bins) to values (n,)."""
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


@intrinsic
def _add_pair(_context, table, row, first, second):  # type: ignore[no-untyped-def]
    """table[row] += (first, second) as one vector operation. These scattered sums take most of the time."""

    def build(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        pair_type = ir.VectorType(ir.DoubleType(), 2)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.gep(builder.bitcast(data, pair_type.as_pointer()), [arguments[1]])
        pair = pair_type(ir.Undefined)
        for lane in range(2):
            pair = builder.insert_element(pair, arguments[2 + lane], ir.IntType(32)(lane))
        builder.store(builder.fadd(builder.load(address, align=8), pair), address, align=8)

    return types.void(table, types.int32, types.float64, types.float64), build


@compiled
def _histograms(starts: Array, z: Array, correlations: Array, explained: Array, weights: Array) -> Array:
    count, size, points = correlations.shape
    out = np.empty((count * len(z), _BINS))
    stretch, position, upper = np.empty(points), np.empty(points), np.empty(points)
    cells, sums = np.empty(points, np.int32), np.empty((_BINS + 2 * _SPILL, 2))
    last = _BINS - 1
    for c in range(count):
        for i in range(points):
            stretch[i] = last / (2 * _REACH) / np.sqrt(1 - explained[c, i])
        for node in range(len(z)):
            start = starts[node]
            for j in range(1, size):
                row, result = correlations[c, j], z[node, j]
                for i in range(points):
                    position[i] = start[i] + result * row[i]
                start = position
            row, result = correlations[c, 0], z[node, 0]
            for i in range(points):
                place = (start[i] + result * row[i]) * stretch[i] + last / 2
                spill = np.float64(np.int32(i) & np.int32(_SPILL - 1))
                place = place + _SPILL if place > 0.0 else spill
                place = place if place < last + _SPILL else last + _SPILL + spill
                cell = np.int32(place)
                cells[i], upper[i] = cell, (place - cell) * weights[i]
            sums[:] = 0.0
            for i in range(points):
                _add_pair(sums, cells[i], weights[i] - upper[i], upper[i])
            histogram = out[c * len(z) + node]
            for b in range(_BINS):
                histogram[b] = sums[_SPILL + b, 0] + sums[_SPILL + b - 1, 1]
            for b in range(_SPILL):
                histogram[0] += sums[b, 0]
                histogram[last] += sums[_SPILL + _BINS + b, 0]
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
    """For each histogram, from the set of its likeliest bins that weighs as much as its mean."""
    out = np.empty(len(histograms))
    for n in range(len(histograms)):
        room, deviation = (histograms[n] * FAILS).sum(), 0.0
        for b in range(_BINS - 1, -1, -1):
            inside = min(histograms[n, b], room)
            deviation += inside * HOLDS[b] + (histograms[n, b] - inside) * FAILS[b]
            room -= inside
        out[n] = deviation
    return out
