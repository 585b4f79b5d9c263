"""Problems of our own that try to mislead a study, each with a p that is a closed form or a quadrature.

In `HIDDEN` an easy failure mode, which a surrogate soon fits exactly, masks one that matters more. `KINKED`
are minima or maxima of curved margins. `ROUGH` are cheap, and keep the credibility interval from narrowing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, integrate, special, stats

import tailsure as ts

from .benchmark import Benchmark, Simulator

_LOG_SD = 0.2


def _turned(x: Any) -> Any:
    """Independent standard normal coordinates, in rows, each of which mixes all the inputs."""
    return fft.dct(np.asarray(x, dtype=float), type=4, norm="ortho").T


def _powers(x: Any) -> Any:
    """The same from log-normal inputs, so that the exponential of one is a product of powers."""
    return _turned(np.log(x) / _LOG_SD)


def _either(*chances: float) -> float:
    return float(1 - np.prod(1 - np.array(chances)))


def _beyond(*depths: float) -> float:
    return _either(*special.ndtr(-np.array(depths)))


def _bent(depth: Callable[[Any], Any]) -> float:
    """P(u > depth(v)) for independent standard normal u and v."""
    v = np.linspace(-9, 9, 200_001)
    return float(integrate.trapezoid(stats.norm.pdf(v) * special.ndtr(-depth(v)), v))


def _case(margin: Simulator, dimension: int, p: float, *, positive: bool = False) -> Benchmark:
    law = stats.lognorm(_LOG_SD) if positive else stats.norm()
    problem = ts.Problem({f"x{j + 1}": law for j in range(dimension)}, ts.Below(0))
    return Benchmark(problem, margin, p, origin=f"our own: {margin.__doc__}")


def steep_second(x: Any) -> Any:
    """a plane, and a nearer one five times as steep"""
    u = _turned(x)
    return np.minimum(4.5 - u[0], 5 * (3.4 + u[1]))


def second_power(x: Any) -> Any:
    """two products of powers, of which the steeper has the larger safety factor"""
    u = _powers(x)
    return np.minimum(1 - np.exp(0.15 * (u[0] - 4.2)), np.exp(0.6 * (3.5 - u[2])) - 1)


def late_onset(x: Any) -> Any:
    """a plane that gives way beyond 2.5 sd in another direction"""
    u = _turned(x)
    return 4.5 - u[0] - 4 * np.maximum(u[1] - 2.5, 0) ** 2


def other_side(x: Any) -> Any:
    """a plane, and a steeper one that faces it"""
    u = _turned(x)
    return np.minimum(3.6 - u[0], 4 * (3.5 + u[0]))


def worst_stress(x: Any) -> Any:
    """the highest of three stresses, each a product of powers"""
    u = _powers(x)
    return 1 - np.exp(np.maximum.reduce([0.3 * (u[0] - 3.3), 0.2 * (u[1] - 3.5), 0.4 * (-u[2] - 3.4)]))


def two_bowls(x: Any) -> Any:
    """the lesser of two curved margins"""
    u = _turned(x)
    return np.minimum(3 - u[0] + 0.15 * u[1] ** 2, 2 * (3.2 - u[2] + 0.5 * np.sin(u[3])))


def both_needed(x: Any) -> Any:
    """the greater of two curved margins"""
    u = _turned(x)
    return np.maximum(2 - u[0] + 0.1 * u[1] ** 2, np.exp(0.4 * (1.8 - u[2])) - 1)


def ripple(x: Any) -> Any:
    """a plane with a ripple too fine for the runs to follow"""
    u = _turned(x)
    return 3 - u[0] + 0.15 * np.sin(40 * u[1])


def spikes(x: Any) -> Any:
    """a plane with narrow dips, which a model takes for outliers"""
    u = _turned(x)
    return 3.5 - u[0] - 0.8 * (np.sin(25 * u[1]) > 0.95)


def stairs(x: Any) -> Any:
    """a curved margin, rounded to halves"""
    u = _turned(x)
    return np.floor(2 * (3 - u[0] + 0.1 * u[1] ** 2)) / 2 + 0.25


def pass_fail(x: Any) -> Any:
    """only whether a log-normal load is below a log-normal capacity"""
    capacity, load = np.asarray(x).T
    return np.where(load > capacity, -1.0, 1.0)


HIDDEN = {
    "steep_second_3": _case(steep_second, 3, _beyond(4.5, 3.4)),
    "steep_second_10": _case(steep_second, 10, _beyond(4.5, 3.4)),
    "second_power": _case(second_power, 6, _beyond(4.2, 3.5), positive=True),
    "late_onset": _case(late_onset, 4, _bent(lambda v: 4.5 - 4 * np.maximum(v - 2.5, 0) ** 2)),
    "other_side": _case(other_side, 6, float(special.ndtr(-3.6) + special.ndtr(-3.5))),
}
KINKED = {
    "worst_stress": _case(worst_stress, 5, _beyond(3.3, 3.5, 3.4), positive=True),
    "two_bowls": _case(
        two_bowls, 4, _either(_bent(lambda v: 3 + 0.15 * v**2), _bent(lambda v: 3.2 + 0.5 * np.sin(v)))
    ),
    "both_needed": _case(both_needed, 3, _bent(lambda v: 2 + 0.1 * v**2) * _beyond(1.8)),
}
ROUGH = {
    "ripple": _case(ripple, 3, _bent(lambda v: 3 + 0.15 * np.sin(40 * v))),
    "spikes": _case(spikes, 3, _bent(lambda v: 3.5 - 0.8 * (np.sin(25 * v) > 0.95))),
    "stairs": _case(stairs, 2, _bent(lambda v: 3 + 0.1 * v**2)),
    "pass_fail": Benchmark(
        ts.Problem(
            {"capacity": ts.LogNormal(mean=20, sd=4), "load": ts.LogNormal(mean=10, sd=2)}, ts.Below(0)
        ),
        pass_fail,
        _beyond(np.log(2) / np.sqrt(2 * np.log(1.04))),
        origin=f"our own: {pass_fail.__doc__}",
    ),
}
