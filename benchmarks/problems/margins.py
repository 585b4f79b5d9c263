"""Limit-state functions of the classic problems, failing below 0.

Each takes one point, (d,), or points in rows, (n, d). Each also accepts complex points, which is how
`complex_step` gets its exact gradient, so kinks are written with `_abs` and `_least`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

_STEP = 1e-100


def complex_step(margin: Callable[[Any], Any], x: Any) -> tuple[Any, Any]:
    """The value at one point, and its gradient to rounding error: (d,), or (k, d) for k outputs."""
    x = np.asarray(x, dtype=float)
    return margin(x), margin(x + 1j * _STEP * np.eye(len(x))).imag.T / _STEP


def _columns(x: Any) -> Any:
    return np.asarray(x).T * 1.0


def _abs(value: Any) -> Any:
    return value * np.sign(np.real(value))


def _least(*values: Any) -> Any:
    return np.choose(np.argmin(np.real(values), axis=0), values)


def bump(x: Any) -> Any:
    (x1,) = _columns(x)
    return 0.85 - ((0.4 * x1 - 0.3) ** 2 + np.exp(-11.534 * _abs(x1) ** 1.95) + np.exp(-5 * (x1 - 0.8) ** 2))


def oscillator(x: Any) -> Any:
    """Three times the yield displacement, less the peak displacement under a rectangular pulse."""
    mass, spring_1, spring_2, yield_at, force, duration = _columns(x)
    stiffness = spring_1 + spring_2
    return 3 * yield_at - _abs(2 * force / stiffness * np.sin(np.sqrt(stiffness / mass) * duration / 2))


def oscillator_low(x: Any) -> Any:
    return oscillator(x) - 0.7


def _branches(x: Any, gap: float) -> tuple[Any, ...]:
    x1, x2 = _columns(x)
    bowl, along, side = 3 + 0.1 * (x1 - x2) ** 2, (x1 + x2) / np.sqrt(2), gap / np.sqrt(2)
    return bowl - along, bowl + along, x1 - x2 + side, x2 - x1 + side


def four_branch_6(x: Any) -> Any:
    return _least(*_branches(x, 6))


def four_branch_6_outputs(x: Any) -> Any:
    return np.stack(_branches(x, 6), axis=-1)


def four_branch_7(x: Any) -> Any:
    return _least(*_branches(x, 7))


def four_branch_rare(x: Any) -> Any:
    return four_branch_6(x) + 4


def rastrigin(x: Any) -> Any:
    x = _columns(x)
    return 10 - np.sum(x**2 - 5 * np.cos(2 * np.pi * x), axis=0)


def ellipsoid(x: Any) -> Any:
    return 1.9 - np.sqrt(np.square(x) @ [4.0, 4.2, 4.4, 4.6, 4.8])


def cantilever(x: Any) -> Any:
    """The allowed deflection of a beam of span 6, less the deflection of its tip."""
    load, thickness = _columns(x)
    return 6 / 325 - 1.5 * 6**4 / 2.6e4 * load / thickness**3


def rp8(x: Any) -> Any:
    return np.asarray(x) @ [1.0, 2.0, 2.0, 1.0, -5.0, -5.0]


def rp22(x: Any) -> Any:
    x1, x2 = _columns(x)
    return 2.5 - (x1 + x2) / np.sqrt(2) + 0.1 * (x1 - x2) ** 2


def rp31(x: Any) -> Any:
    x1, x2 = _columns(x)
    return 2 - x2 + 256 * x1**4


def rp33(x: Any) -> Any:
    x1, x2, x3 = _columns(x)
    return _least(3 * np.sqrt(3) - x1 - x2 - x3, 3 - x3)


def rp75(x: Any) -> Any:
    x1, x2 = _columns(x)
    return 3 - x1 * x2


def rp107(x: Any) -> Any:
    return 5 * np.sqrt(10) - np.sum(x, axis=-1)


def sum_20(x: Any) -> Any:
    return 3 * np.sqrt(20) - np.sum(x, axis=-1)
