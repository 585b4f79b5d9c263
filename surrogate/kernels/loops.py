"""Compiled Matern and Gaussian correlations, with the blocks that gradients need.

These are GPyTorch's kernels of the same names, and are tested against them. With r the scaled distance and f
the correlation, g1 = -f'/r, g2 = -g1'/r and g3 = -g2'/r give every derivative that kriging and its fit use.
"""

import math

import numpy as np
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..arrays import Array
from ..compiling import compiled

Index = NDArray[np.intp]

MATERN12, MATERN32, MATERN52, GAUSSIAN = range(4)

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@intrinsic
def _float_from_bits(_context, bits):  # type: ignore[no-untyped-def]
    def build(context, builder, _signature, arguments):  # type: ignore[no-untyped-def]
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), build


@njit(inline="always")
def _decay(x: float) -> float:
    """exp(-x) for x >= 0, to the last digit. Unlike the C library's, it vectorises."""
    x = min(x, 700.0)
    halvings = np.int32(x * 1.4426950408889634 + 0.5)
    rest = (halvings * 0.6931471803691238 - x) + halvings * 1.9082149292705877e-10
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return series * _float_from_bits((1023 - np.int64(halvings)) << 52)


@compiled
def _squared_distances(point: Array, columns: Array, rates: Array, out: Array) -> None:
    # Direct differences: the expanded square would lose the digits that close points need.
    out[:] = 0.0
    for k in range(len(point)):
        at, rate, column = point[k], rates[k], columns[k]
        for j in range(len(out)):
            out[j] += rate * (at - column[j]) ** 2


@compiled
def _correlate(kind: int, row: Array) -> None:
    """Turn squared distances into correlations."""
    if kind == GAUSSIAN:
        for j in range(len(row)):
            row[j] = _decay(row[j] / 2)
    else:
        linear, square = 1.0 * (kind >= MATERN32), (kind == MATERN52) / 3
        for j in range(len(row)):
            r = math.sqrt((2 * kind + 1) * row[j])
            row[j] = (1 + r * (linear + square * r)) * _decay(r)


@compiled
def value_matrix(kind: int, a: Array, b: Array, rates: Array) -> Array:
    """Correlations (len(a), len(b)) between values. `rates` is 1 / lengthscale^2."""
    out = np.empty((len(a), len(b)))
    columns = np.ascontiguousarray(b.T)
    for i in range(len(a)):
        row = out[i]
        _squared_distances(a[i], columns, rates, row)
        _correlate(kind, row)
    return out


@compiled
def from_products(kind: int, products: Array, squares_a: Array, squares_b: Array) -> Array:
    """The same in place, from the scaled points' inner products (len(a), len(b)) and squared lengths."""
    for i in range(len(products)):
        row = products[i]
        for j in range(len(row)):
            row[j] = max(squares_a[i] + squares_b[j] - 2 * row[j], 0.0)
        _correlate(kind, row)
    return products


@compiled
def _slopes(kind: int, order: int, a: Array, b: Array, rates: Array) -> Array:
    """g1, g2 or g3. Where one is singular at r = 0 it only ever multiplies a zero, so r has a floor."""
    if kind == GAUSSIAN:
        return value_matrix(kind, a, b, rates)
    out = np.empty((len(a), len(b)))
    columns = np.ascontiguousarray(b.T)
    factor = (2.0 * kind + 1) ** order / (3 if kind == MATERN52 else 1)
    roughness = order - kind
    for i in range(len(a)):
        row = out[i]
        _squared_distances(a[i], columns, rates, row)
        for j in range(len(row)):
            r = max(math.sqrt((2 * kind + 1) * row[j]), 1e-50)
            shape = 1 + r if roughness in (-1, 2) else 1.0
            shape /= r if roughness == 1 else r * r * r if roughness == 2 else 1.0
            row[j] = factor * shape * _decay(r)
    return out


@compiled
def block_matrix(
    kind: int,
    a: Array,
    owners_a: Index,
    axes_a: Index,
    b: Array,
    owners_b: Index,
    axes_b: Index,
    rates: Array,
) -> Array:
    """Covariances between values and derivatives, for a process of unit variance."""
    f, g1 = value_matrix(kind, a, b, rates), _slopes(kind, 1, a, b, rates)
    g2 = _slopes(kind, 2, a, b, rates) if axes_a.max() >= 0 and axes_b.max() >= 0 else g1
    out = np.empty((len(owners_a), len(owners_b)))
    for row in range(len(owners_a)):
        i, p = owners_a[row], axes_a[row]
        for column in range(len(owners_b)):
            j, q = owners_b[column], axes_b[column]
            if p < 0:
                out[row, column] = f[i, j] if q < 0 else g1[i, j] * rates[q] * (a[i, q] - b[j, q])
            elif q < 0:
                out[row, column] = -g1[i, j] * rates[p] * (a[i, p] - b[j, p])
            else:
                bend = g2[i, j] * rates[q] * (a[i, q] - b[j, q]) * (a[i, p] - b[j, p])
                out[row, column] = rates[p] * ((p == q) * g1[i, j] - bend)
    return out


@compiled
def lengthscale_gradient(
    kind: int, x: Array, owners: Index, axes: Index, rates: Array, weights: Array
) -> Array:
    """The gradient of sum(weights * block_matrix) in the log lengthscales, for symmetric `weights`."""
    count, dimension = x.shape
    gradient = np.zeros(dimension)
    g1 = _slopes(kind, 1, x, x, rates)
    if len(owners) == count:
        through_distance = weights * g1
    else:
        g2, g3 = _slopes(kind, 2, x, x, rates), _slopes(kind, 3, x, x, rates)
        through_distance = np.zeros((count, count))
        for row in range(len(owners)):
            i, p = owners[row], axes[row]
            for column in range(len(owners)):
                j, q, weight = owners[column], axes[column], weights[row, column]
                if p < 0 and q < 0:
                    through_distance[i, j] += weight * g1[i, j]
                elif p < 0 or q < 0:
                    axis = max(p, q)
                    lever = (weight if p < 0 else -weight) * rates[axis] * (x[i, axis] - x[j, axis])
                    through_distance[i, j] += lever * g2[i, j]
                    gradient[axis] -= 2 * lever * g1[i, j]
                else:
                    same = weight * rates[p] * (p == q)
                    bend = weight * rates[p] * rates[q] * (x[i, p] - x[j, p]) * (x[i, q] - x[j, q])
                    through_distance[i, j] += same * g2[i, j] - bend * g3[i, j]
                    gradient[p] += 2 * (bend * g2[i, j] - same * g1[i, j])
                    gradient[q] += 2 * bend * g2[i, j]
    for i in range(count):
        for j in range(i):
            weight = through_distance[i, j] + through_distance[j, i]
            for k in range(dimension):
                gradient[k] += weight * rates[k] * (x[i, k] - x[j, k]) ** 2
    return gradient
