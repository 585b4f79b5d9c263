"""Sixteen problems of the size and shape that engineers bring: up to 100 inputs, with kinks and jumps.

A reference is exact, a quadrature, or importance sampling on about 1e6 runs. Its relative standard error
is at most 0.6%, and 1% for bouc_wen_30. In an origin, "our" marks numbers that are not the source's, and
"as recalled" a definition that was not checked against its paper: no published figure applies to those.
The published calls are second-hand, from the documentation of UQTestFuns and of ABSVR.
"""

import numpy as np
from scipy import stats

import tailsure as ts

from . import field_margins as margins
from .building import STANDARD, case, gumbel, log_normal, normal, positive

_OSCILLATOR = log_normal(
    (1.5, 0.15), (0.01, 0.001), (1, 0.2), (0.01, 0.002), (0.05, 0.02), (0.02, 0.01), (100, 10)
)
_OSCILLATOR_ORIGIN = "Der Kiureghian and De Stefano 1990; calls by Meta-IS, Dubourg 2011"
_INERTIAS = (
    (0.94, 0.12),
    (1.33, 0.15),
    (2.47, 0.3),
    (3, 0.35),
    (1.25, 0.3),
    (1.63, 0.4),
    (2.69, 0.65),
    (3, 0.75),
)
_AREAS = (3.36, 0.6), (4, 0.8), (5.44, 1), (6, 1.2), (2.72, 1), (3.13, 1.1), (4.01, 1.3), (4.5, 1.5)
_SECTIONS = {(i, j): 0.95 if j == i + 8 else 0.13 for i in range(5, 21) for j in range(i + 1, 21)}
_AQUIFERS = (63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)

FIELD = {
    "damped_oscillator_15": case(
        margins.damped_oscillator,
        _OSCILLATOR + log_normal((15, 1.5)),
        0.0047465,
        _OSCILLATOR_ORIGIN,
        published=1064,
    ),
    "damped_oscillator_27": case(
        margins.damped_oscillator,
        _OSCILLATOR + log_normal((27.5, 2.75)),
        3.8069e-07,
        _OSCILLATOR_ORIGIN,
        published=680,
    ),
    "truss_23bar": case(
        margins.truss,
        log_normal((2.1e11, 2.1e10), (2.1e11, 2.1e10), (2e-3, 2e-4), (1e-3, 1e-4)) + gumbel((5e4, 7.5e3)) * 6,
        0.0015182,
        "Marelli and Sudret 2018; calls by ABSVR, Wang et al. 2021",
        published=55,
    ),
    "frame_21": case(
        margins.frame,
        log_normal((30, 9), (20, 8), (16, 6.4)) + positive((454e3, 4e4), (497e3, 4e4), *_INERTIAS, *_AREAS),
        0.0015468,
        "Blatman and Sudret 2010, with TNO's data; calls by A-bPCE, Marelli and Sudret 2018",
        published=235,
        pairs={(3, 4): 0.9} | _SECTIONS,
    ),
    "borehole": case(
        margins.borehole,
        [
            *normal((0.1, 0.0161812)),
            stats.lognorm(1.0056, scale=np.exp(7.71)),
            *(ts.Uniform(low=low, high=high) for low, high in _AQUIFERS),
        ],
        1.0299e-05,
        "Harper and Gupta 1983, with our threshold",
    ),
    "paris_fatigue": case(
        margins.paris_fatigue,
        [stats.expon(), *log_normal((60, 10)), *normal((-33, 0.47), (3.5, 0.3))],
        3.7612e-06,
        "after Ditlevsen and Madsen, with our stress and cycles",
        pairs={(2, 3): -0.9},
    ),
    "portal_frame": case(
        margins.portal_frame,
        log_normal(*[(134.9, 13.49)] * 5, (50, 15), (40, 12)),
        0.0048826,
        "Madsen, Krenk and Lind 1986",
    ),
    "parallel_chain": case(margins.parallel_chain, STANDARD * 5, 0.00021274, "Grooteman 2008, as recalled"),
    "daniels_bundle": case(
        margins.daniels_bundle, [stats.weibull_min(5)] * 10, 0.00010937, "Daniels 1945, with our load"
    ),
    "metaballs": case(margins.metaballs, STANDARD * 2, 1.1278e-05, "Breitung 2019, as recalled"),
    "resonance_band": case(
        margins.resonance_band,
        log_normal((1e3, 50), (4e6, 4e5), (0.02, 0.006)) + normal((48, 1.5)) + gumbel((1e3, 200)),
        0.00012742,
        "a machine run below resonance, with our data",
    ),
    "snap_through": case(
        margins.snap_through,
        log_normal((2.1e11, 1.05e10), (1e-3, 5e-5))
        + normal((0.15, 0.008), (2, 0.01))
        + gumbel((12e3, 2.4e3)),
        0.00015654,
        "a von Mises truss under load control, with our data",
    ),
    "rackwitz_40": case(margins.rackwitz, log_normal((1, 0.2)) * 40, 0.0019814, "Rackwitz 2001"),
    "diffusion_50": case(
        margins.diffusion, STANDARD * 50, 2.3457e-05, "after Ullmann and Papaioannou 2015, with our field"
    ),
    "quadratic_100": case(
        margins.quadratic, STANDARD * 100, 6.6206e-06, "Papaioannou et al. 2019, as recalled"
    ),
    "bouc_wen_30": case(
        margins.bouc_wen, STANDARD * 30, 0.0022314, "after Wang and Song 2016, with our data"
    ),
}
