"""Eight problems with a late failure mode, held out to judge the method. Tune nothing on them.

They are of the same kind as those of `late`, with other mechanisms, and their numbers were fixed before any
study was run on them. `python -m benchmarks references` computes each p, with a relative standard error
under 1%.
"""

import tailsure as ts

from . import held_out_outputs as outputs
from .building import Definitions, gumbel, late_cases, log_normal, normal, weibull

_DEFINITIONS: Definitions = {
    outputs.electrode_pull_in: (
        log_normal((100, 15), (6, 0.6)) + normal((2, 0.08), (1.6, 0.07)) + log_normal((4.9, 0.75)),
        ts.Above(1),
        0.0003798,
        "a micromachined plate that is pulled onto its electrode",
    ),
    outputs.boiling_crisis: (
        log_normal((0.8, 0.07), (1.9, 0.12), (30, 7), (1, 0.12), (0.131, 0.012), (9e-4, 1.5e-4)),
        ts.Above(220),
        3.306e-06,
        "a heater that passes its critical heat flux",
    ),
    outputs.regulator_dropout: (
        normal((1.25, 0.01), (3, 0.025))
        + log_normal((0.5, 0.06), (0.08, 0.02))
        + normal((1, 0.03))
        + log_normal((5e-3, 5e-4), (0.6, 0.08)),
        ts.Below(4.68),
        1.782e-07,
        "a linear regulator that drops out",
    ),
    outputs.oil_film_breakdown: (
        gumbel((3, 0.3))
        + normal((50, 1.5))
        + log_normal((20, 2), (35, 3), (2, 0.4))
        + normal((60, 4))
        + log_normal((10, 1)),
        ts.Above(90),
        0.0003847,
        "a journal bearing whose oil film breaks down",
    ),
    outputs.belt_slip: (
        normal((0.08, 0.004), (1500, 70), (2.5, 0.03))
        + log_normal((0.022, 0.003), (0.35, 0.035))
        + normal((19, 1)),
        ts.Below(780),
        0.0001204,
        "a conveyor belt that slips",
    ),
    outputs.battery_knee: (
        normal((3.85, 0.02))
        + log_normal((0.02, 0.003), (12, 1.2))
        + normal((20, 6), (5, 0.2))
        + log_normal((6, 0.4), (0.5, 0.04)),
        ts.Below(3),
        7.268e-05,
        "a battery that reaches the knee of its discharge curve",
    ),
    outputs.crack_threshold: (
        log_normal((110, 10), (220, 20), (0.45, 0.15)) + normal((6.5, 0.5)) + log_normal((1e-11, 3e-12)),
        ts.Below(6.3),
        6.95e-07,
        "a flaw that passes its threshold of fatigue crack growth",
    ),
    outputs.tank_dry_out: (
        log_normal((50, 4), (1.2, 0.15))
        + normal((1280, 50))
        + weibull((6, 3))
        + gumbel((8, 1.2))
        + log_normal((400, 40)),
        ts.Above(170),
        0.001008,
        "a cooling tank that boils dry",
    ),
}

HELD_OUT, WITHOUT_THE_LATE_MODE = late_cases(_DEFINITIONS)
