"""Eleven problems with what real solvers add: late failure modes, jumps, noise and maxima over many places.

A simulator returns the least of its problem's margins, and `MARGINS` gives them separately. Each reference
comes from four subset simulations and a wide search, then defensive mixture importance sampling on 2e5 to
5e5 runs. Its relative standard error is at most 0.7%. Origins are worded as in `field`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import tailsure as ts
from surrogate.arrays import Array

from . import hard_margins as margins
from .building import STANDARD, case, gumbel, log_normal, normal, weibull

Margins = Callable[[Array], Array]

_BAR_AREAS = 13, 3, 13, 5, 3, 3, 10, 9, 7, 4
_REDUCER_OPTIMUM = 3.5765, 0.7, 17, 7.3, 7.7541, 3.3652, 5.3017

_DEFINITIONS: dict[Margins, tuple[Sequence[Any], float, str]] = {
    margins.thermal_runaway: (
        log_normal((0.02, 0.003))
        + normal((10500, 300), (160, 8))
        + log_normal((1.6, 0.2))
        + normal((330, 1.5), (325, 2)),
        1.4074e-07,
        "Semenov's batch reactor with consumption, with our data",
    ),
    margins.gear_bottoming: (
        weibull((1.5, 0.5))
        + normal((5000, 250))
        + log_normal((500e3, 30e3))
        + normal((0.36, 0.012))
        + log_normal((220e3, 18e3)),
        5.5890e-06,
        "a landing gear whose strut bottoms, with our data",
    ),
    margins.gap_contact: (
        gumbel((40, 6))
        + normal((1.6, 0.05))
        + log_normal((22e3, 1500))
        + normal((1.42, 0.17))
        + log_normal((300, 50), (200, 14), (70, 10)),
        5.1903e-06,
        "a circuit board that meets its lid, with our data",
    ),
    margins.water_hammer: (
        log_normal((1, 0.1), (1000, 60)) + normal((14.5, 1)) + log_normal((34, 2)) + normal((998, 2)),
        0.00028822,
        "a valve closure with column separation, with our data",
    ),
    margins.op_amp: (
        [
            *normal((0, 1.1e-3), (0, 1.1e-3), (0, 1.6e-3), (0, 1.6e-3), *[(0, 0.006)] * 4),
            *log_normal((20e-6, 1.4e-6), (200e-6, 10e-6), (80e-6, 4e-6), (1e-12, 5e-14), (2e-12, 2e-13)),
            *log_normal((0.08, 0.009), (0.1, 0.011)),
            ts.Uniform(low=233, high=398),
        ],
        3.5973e-05,
        "a two-stage operational amplifier, with our data",
    ),
    margins.hole_remesh: (
        gumbel((20e3, 2500)) + normal((8, 0.15), (60, 0.4), (20, 0.2)) + log_normal((355, 22)),
        6.0756e-07,
        "a plate with a hole and remeshing noise, with our data",
    ),
    margins.fortini_clutch: (
        normal((55.29, 0.0793), (22.86, 0.0043), (22.86, 0.0043), (101.6, 0.0793)),
        0.00019404,
        "Fortini's overrunning clutch, as recalled",
    ),
    margins.ten_bar: (
        log_normal(*((area, 0.05 * area) for area in _BAR_AREAS))
        + gumbel((60, 9)) * 2
        + log_normal((25, 1.75)),
        2.5203e-07,
        "the ten-bar truss, with our areas and distributions",
    ),
    margins.speed_reducer: (
        normal(*((mean, 0.005) for mean in _REDUCER_OPTIMUM)),
        0.0054015,
        "Golinski's speed reducer at the optimum of Lee and Lee 2005, as recalled",
    ),
    margins.girder_field: (
        STANDARD * 10 + normal((20, 1.6)) + gumbel((300, 45)),
        6.6847e-06,
        "a girder whose resistance is a random field, with our data",
    ),
    margins.timing_paths: (STANDARD * 30, 1.1577e-06, "static timing of a logic circuit, with our data"),
}


def _least(separate: Margins, x: Array) -> Array:
    return separate(x).min(axis=1)


MARGINS = {separate.__name__: separate for separate in _DEFINITIONS}
HARD = {name: case(partial(_least, separate), *_DEFINITIONS[separate]) for name, separate in MARGINS.items()}
WITH_A_LATE_MODE = "thermal_runaway", "gear_bottoming", "gap_contact", "water_hammer"
