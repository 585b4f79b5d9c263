"""Ten problems with a late failure mode, which were used to develop the method.

In each, one failure mode is plain from the mean point. Another gives little or no sign until it is close, and
carries from half to nearly all of p. The mechanisms are those of textbooks, and the numbers are ours.
`python -m benchmarks references --problems late` computes each p, with a relative standard error
under 1%.
"""

import tailsure as ts

from . import late_outputs as outputs
from .building import Definitions, gumbel, late_cases, log_normal, normal, weibull

_DEFINITIONS: Definitions = {
    outputs.tie_reversal: (
        normal((70, 5))
        + gumbel((25, 7), (30, 6))
        + log_normal((300, 21))
        + normal((560, 17))
        + log_normal((12, 2)),
        ts.Above(1),
        2.548e-07,
        "a tie that buckles when its load reverses",
    ),
    outputs.slack_cable: (
        normal((20e3, 600), (14e3, 600))
        + log_normal((25e3, 3e3))
        + weibull((0.8, 0.2))
        + log_normal((8, 0.6), (3e6, 3e5), (175e3, 26e3)),
        ts.Above(1),
        0.0003613,
        "a lifting cable that goes slack",
    ),
    outputs.footing_uplift: (
        normal((500, 35))
        + log_normal((100, 25))
        + gumbel((20, 4))
        + normal((12, 0.4), (3, 0.03))
        + log_normal((400, 90)),
        ts.Above(1),
        1.672e-05,
        "a footing that lifts off the soil",
    ),
    outputs.friction_slip: (
        gumbel((20, 2)) + log_normal((24, 3.2), (0.32, 0.05)),
        ts.Above(2),
        1.228e-05,
        "a friction joint that slips",
    ),
    outputs.joint_opening: (
        normal((50, 5), (245, 10)) + log_normal((0.17, 0.02), (5, 1.5), (450, 22), (3300, 380), (50, 6)),
        ts.Above(1),
        5.861e-07,
        "a bolted joint that opens",
    ),
    outputs.pump_cavitation: (
        normal((1, 0.01), (1, 0.05), (60, 1.5))
        + log_normal((12, 1))
        + normal((60, 5), (1, 0.4))
        + log_normal((1.2, 0.45), (4, 0.3))
        + normal((100, 1)),
        ts.Below(38.5),
        0.0003854,
        "a pump that cavitates",
    ),
    outputs.transistor_desaturation: (
        normal((24, 0.6), (48, 1.6), (3.3, 0.07), (0.8, 0.03), (220, 4))
        + log_normal((92, 16), (0.08, 0.01), (0.4, 0.06))
        + normal((45, 11))
        + log_normal((200, 22)),
        ts.Above(135),
        2.819e-06,
        "a transistor switch that leaves saturation",
    ),
    outputs.levee_overtopping: (
        gumbel((1300, 450))
        + log_normal((30, 4))
        + normal((50, 0.3), (56, 0.1))
        + log_normal((60, 6), (0.22, 0.04), (2.5, 0.5)),
        ts.Below(1),
        0.0007462,
        "a river levee that is overtopped",
    ),
    outputs.motor_stall: (
        [
            *normal((0.85, 0.06)),
            ts.Beta(mean=0.88, sd=0.04),
            *log_normal((2.2, 0.15)),
            *normal((30, 7)),
            *log_normal((85, 7)),
        ],
        ts.Above(155),
        1.404e-05,
        "an induction motor that stalls in a voltage dip",
    ),
    outputs.vortex_resonance: (
        log_normal((6, 0.6))
        + normal((900, 20))
        + log_normal((1.2, 0.15))
        + normal((0.21, 0.01), (120, 7))
        + log_normal((0.004, 0.001), (100, 15)),
        ts.Above(1),
        4.303e-07,
        "a thermowell that enters resonance",
    ),
}

LATE, WITHOUT_THE_LATE_MODE = late_cases(_DEFINITIONS)
