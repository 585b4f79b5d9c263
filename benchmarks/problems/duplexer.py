"""A lumped LC diplexer for 2.4 and 5 GHz, as a stand-in for the duplexer of Bernard 2019, 3.7.2.

The four layer thicknesses and the twelve limits are those of tables 3.5 and 3.6. The circuit is ours.
examples/duplexer/duplexer.cir is the same circuit for ngspice.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import tailsure as ts

INPUTS = {
    "bcb1": ts.TruncatedNormal(mean=3.3477, sd=0.19108, low=2.7504, high=5.1011),
    "capa2": ts.TruncatedNormal(mean=174.31, sd=1.6831, low=160.41, high=188.31),
    "meta1": ts.TruncatedNormal(mean=0.73389, sd=0.031933, low=0.62241, high=0.90364),
    "meta2": ts.TruncatedNormal(mean=6.1457, sd=0.26781, low=4.9964, high=7.4946),
}
_NOMINAL = np.array([3.3477, 174.31, 0.73389, 6.1457])

# In GHz. A response is the worst loss at evenly spaced frequencies of its band.
_BANDS = {
    "low": (2.4, 2.485),
    "high": (4.9, 5.85),
    "6ghz": (5.85, 7.0),
    "8ghz": (7.0, 9.5),
    "10ghz": (9.8, 10.5),
    "11ghz": (9.8, 11.65),
}
_POINTS_A_BAND = 9
_OMEGA = 2 * np.pi * np.concatenate([np.linspace(*band, _POINTS_A_BAND) for band in _BANDS.values()])

# The limits on the losses, in dB. "s21_low" is the loss from port 1 to port 2 in the band "low".
FAILURE: dict[str, ts.Above | ts.Below] = {
    "s11_low": ts.Below(17),
    "s21_low": ts.Above(0.7),
    "s22_low": ts.Below(17),
    "s31_low": ts.Below(18),
    "s21_high": ts.Below(20),
    "s31_high": ts.Above(0.7),
    "s11_high": ts.Below(17),
    "s33_high": ts.Below(17),
    "s21_6ghz": ts.Below(15),
    "s21_8ghz": ts.Below(7),
    "s21_10ghz": ts.Below(16),
    "s31_11ghz": ts.Below(11),
}
_BADNESS = np.array([1 if isinstance(limit, ts.Above) else -1 for limit in FAILURE.values()])


class _Branch(NamedTuple):
    """A coil (nH) and a capacitor (pF) in series between two nodes. 0 leaves one out. Node 0 is ground."""

    start: int
    end: int
    coil: float
    capacitor: float


# Nodes 1 to 3 are the ports: the antenna, the low band and the high band.
_BRANCHES = (
    _Branch(1, 4, 4.413, 0),
    _Branch(4, 0, 0.912, 1.023),
    _Branch(4, 2, 2.462, 0),
    _Branch(1, 5, 0.379, 0.7421),
    _Branch(5, 0, 1.912, 1.282),
    _Branch(5, 6, 0, 1.42),
    _Branch(6, 0, 0.5051, 0.3426),
    _Branch(6, 3, 0.9863, 0),
    _Branch(3, 0, 0.5955, 0.3801),
)
_NODES = 6
_PORT_OHMS = 50.0

# Each electrical quantity is its nominal value times these powers of the relative thicknesses.
_POWERS = np.array(
    [  # bcb1, capa2, meta1, meta2
        [0.15, 0, 0, -0.12],  # inductance
        [0, 0, -0.3, -0.7],  # a coil's resistance
        [0, -1, 0.05, 0],  # capacitance
        [0, 0, -1, 0],  # a capacitor's resistance
        [-1, 0, 0, 0],  # the stray capacitance from each node to ground
    ]
)
_OHMS_A_NANOHENRY, _CAPACITOR_OHMS, _STRAY_PICOFARADS = 0.5, 0.4, 0.05


def simulate(x: Any) -> Any:
    """The twelve responses in dB, in the order of `FAILURE`: (12,) at one point, (n, 12) at n points."""
    x = np.asarray(x, dtype=float)
    if x.ndim == 1:
        return simulate_with_gradient(x)[0]
    chunks = np.array_split(x, len(x) // 256 + 1)
    return np.concatenate([_worst(_scattering(_voltages(_admittances(chunk)[0])))[0] for chunk in chunks])


def simulate_with_gradient(x: Any) -> tuple[Any, Any]:
    """The responses at one point, (12,), and their exact derivatives, (12, 4)."""
    x = np.asarray(x, dtype=float)
    admittances, slopes = _admittances(x)
    voltages = _voltages(admittances)
    scattering = _scattering(voltages)
    losses, (frequency, to, source) = _worst(scattering)
    # The network is reciprocal, so the voltages of the port that listens are the adjoint solution.
    across = _incidence() @ voltages
    coupling = across[frequency, :, to] * across[frequency, :, source]
    change = -2 / _PORT_OHMS * np.einsum("kb,qkb->kq", coupling, np.array(slopes)[:, frequency])
    relative = np.real(change / scattering[frequency, to, source, None])
    return losses, -20 / np.log(10) * relative @ _POWERS / x


def _incidence() -> Any:
    """(branches, nodes), the stray capacitors last."""
    nodes = np.eye(_NODES + 1)[:, 1:]
    return np.array([*(nodes[branch.start] - nodes[branch.end] for branch in _BRANCHES), *nodes[1:]])


def _admittances(x: Any) -> tuple[Any, list[Any]]:
    """Each branch's admittance, (..., frequencies, branches), and its slope in the log of each quantity."""
    coils = np.array([branch.coil for branch in _BRANCHES] + [0] * _NODES)
    elastances = np.array(
        [branch.capacitor and 1e3 / branch.capacitor for branch in _BRANCHES] + [0] * _NODES
    )
    strays = np.array([0] * len(_BRANCHES) + [1e3 / _STRAY_PICOFARADS] * _NODES)
    s = 1j * _OMEGA[:, None]
    nominal = [
        s * coils,
        _OHMS_A_NANOHENRY * coils,
        elastances / s,
        _CAPACITOR_OHMS * (elastances > 0),
        strays / s,
    ]
    signs = [1, 1, -1, 1, -1]  # an impedance falls as its capacitance grows
    factors = np.exp(np.log(x / _NOMINAL) @ _POWERS.T * signs)
    terms = [ohms * factors[..., q, None, None] for q, ohms in enumerate(nominal)]
    admittances = 1 / sum(terms)
    return admittances, [-sign * term * admittances**2 for sign, term in zip(signs, terms, strict=True)]


def _voltages(admittances: Any) -> Any:
    """At each node, for a unit current into each terminated port: (..., frequencies, nodes, 3)."""
    incidence, ports = _incidence(), np.eye(_NODES, 3)
    stamps = incidence[:, :, None] * incidence[:, None, :]
    return np.linalg.solve(np.tensordot(admittances, stamps, 1) + ports @ ports.T / _PORT_OHMS, ports)


def _scattering(voltages: Any) -> Any:
    return 2 / _PORT_OHMS * voltages[..., :3, :] - np.eye(3)


def _worst(scattering: Any) -> tuple[Any, tuple[Any, Any, Any]]:
    """The responses, (..., 12), and where each is read: its frequency and its two ports."""
    to, source = (np.array([int(name[j]) - 1 for name in FAILURE]) for j in (1, 2))
    first = _POINTS_A_BAND * np.array([list(_BANDS).index(name[4:]) for name in FAILURE])
    in_band = first[:, None] + np.arange(_POINTS_A_BAND)
    losses = -20 * np.log10(np.abs(scattering[..., in_band, to[:, None], source[:, None]]))
    worst = np.argmax(_BADNESS[:, None] * losses, axis=-1)
    return np.take_along_axis(losses, worst[..., None], -1)[..., 0], (first + worst, to, source)


def monte_carlo(*, scrambles: int = 8, points: int = 2**15) -> tuple[float, float, dict[str, float]]:
    """p on scrambled Sobol points, its standard error, and the probability of breaking each limit."""
    space = ts.Problem(INPUTS, FAILURE).space
    thresholds = np.array([limit.threshold for limit in FAILURE.values()])
    samples = (
        stats.qmc.MultivariateNormalQMC(np.zeros(4), rng=seed).random(points) for seed in range(scrambles)
    )
    broken = np.array([_BADNESS * (simulate(space.from_normal(u)) - thresholds) > 0 for u in samples])
    estimates = broken.any(axis=2).mean(axis=1)
    by_limit = dict(zip(FAILURE, broken.mean(axis=(0, 1)).tolist(), strict=True))
    return float(estimates.mean()), float(stats.sem(estimates)), by_limit
