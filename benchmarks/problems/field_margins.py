"""Limit-state functions of the engineering problems, failing below 0. Each takes points in rows, (n, d)."""

from functools import cache

import numpy as np
from scipy import special

from surrogate.arrays import Array


def damped_oscillator(x: Array) -> Array:
    """A secondary spring's capacity, less three sd of its force when white noise shakes the primary mass."""
    mass_p, mass_s, spring_p, spring_s, damping_p, damping_s, intensity, capacity = x.T
    omega_p, omega_s = np.sqrt(spring_p / mass_p), np.sqrt(spring_s / mass_s)
    omega, damping = (omega_p + omega_s) / 2, (damping_p + damping_s) / 2
    detuning = (omega_p - omega_s) / omega
    coupling = damping_p * damping_s * (4 * damping**2 + detuning**2) + mass_s / mass_p * damping**2
    power = np.pi * intensity * omega_p * (damping_p * omega_p**3 + damping_s * omega_s**3)
    return capacity - 3 * spring_s * np.sqrt(power / (16 * omega_s**3 * omega**4 * coupling))


def truss(x: Array) -> Array:
    """0.12 m less the midspan deflection of a Warren truss, 24 m long and 2 m deep, by virtual work."""
    loads_at = np.arange(2.0, 24, 4)

    def moment(at: Array, load: Array | float) -> Array:
        return np.minimum(at, load) * (24 - np.maximum(at, load)) / 24

    def shear(at: Array, load: Array | float) -> Array:
        return np.where(at < load, 1 - load / 24, -load / 24)

    joints, panels = np.arange(2.0, 24, 2)[:, None], np.arange(1.0, 24, 2)[:, None]
    by_chords = (moment(joints, loads_at) * moment(joints, 12.0)).sum(axis=0)
    by_diagonals = 4 * np.sqrt(2) * (shear(panels, loads_at) * shear(panels, 12.0)).sum(axis=0)
    loads = x[:, 4:]
    return 0.12 - loads @ by_chords / (x[:, 0] * x[:, 2]) - loads @ by_diagonals / (x[:, 1] * x[:, 3])


@cache
def _frame() -> tuple[np.ndarray, Array, Array]:
    """Each member's section and length in feet, and the stiffness of each of its three ways of deforming."""
    across, up = [0, 25, 55, 80], [0, 16, 28, 40, 52, 64]
    members = []
    for floor, outer in enumerate([2, 1, 1, 0, 0], 1):
        members += [((floor - 1, line), (floor, line), outer + (line in (1, 2))) for line in range(4)]
        members += [((floor, bay), (floor, bay + 1), 4 + outer + (bay == 1)) for bay in range(3)]
    strains, lengths = np.zeros((3, len(members), 72)), np.zeros(len(members))
    for k, (start, end, _) in enumerate(members):
        span = np.array([across[end[1]] - across[start[1]], up[end[0]] - up[start[0]]])
        lengths[k] = np.hypot(*span)
        cos, sin = span / lengths[k]
        first, second = np.eye(6)[[2, 5]] - np.array([sin, -cos, 0, -sin, cos, 0]) / lengths[k]
        freedoms = [3 * (4 * floor + line) + i for floor, line in (start, end) for i in range(3)]
        strains[:, k, freedoms] = [[-cos, -sin, 0, cos, sin, 0], first - second, first + second]
    free = strains[:, :, 12:].reshape(-1, 60)  # the four feet are clamped
    return np.array([section for *_, section in members]), lengths, np.einsum("ki,kj->kij", free, free)


def frame(x: Array) -> Array:
    """5 cm less the top sway of three bays and five storeys of Timoshenko members, in kips and feet."""
    sections, lengths, patterns = _frame()
    x = np.maximum(x, 1e-6)
    modulus, inertia, area = x[:, 4 - sections // 4], x[:, 5 + sections], x[:, 13 + sections]
    shearing = 37.44 * inertia / (area * lengths**2)  # for Poisson's ratio 0.3 and 5/6 of the area
    rigidities = np.tile(modulus / lengths, 3) * np.hstack([area, inertia, 3 * inertia / (1 + shearing)])
    loads = np.zeros((len(x), 60))
    loads[:, ::12] = x[:, [2, 1, 0, 0, 0]]
    sways = [
        np.linalg.solve(np.tensordot(own, patterns, 1), load)[57]
        for own, load in zip(rigidities, loads, strict=True)
    ]
    return 0.05 - 0.3048 * np.array(sways)


def borehole(x: Array) -> Array:
    """270 cubic metres a year, less the flow between two aquifers."""
    radius, influence, upper, upper_head, lower, lower_head, length, conductivity = x.T
    radius = np.maximum(radius, 1e-4)  # its law reaches 0 at 6.2 sd
    resistance = np.log(influence / radius) * (1 + upper / lower) + 2 * length * upper / (
        radius**2 * conductivity
    )
    return 270 - 2 * np.pi * upper * (upper_head - lower_head) / resistance


def paris_fatigue(x: Array) -> Array:
    """A crack's cycles to reach 50 mm, over the 20,000 required, less 1. It spans many decades."""
    crack, stress, log_c, exponent = x.T
    crack, power = np.maximum(crack, 1e-12), 1 - exponent / 2
    growth = np.log(50 / crack)
    cycles = crack**power * growth * special.exprel(power * growth) / np.exp(log_c)
    return cycles / (stress * np.sqrt(np.pi)) ** exponent / 2e4 - 1


def portal_frame(x: Array) -> Array:
    """The worst of the sway, beam and combined plastic mechanisms."""
    mechanisms = [[1, 1, 0, 1, 1, -5, 0], [0, 1, 2, 1, 0, 0, -5], [1, 0, 2, 2, 1, -5, -5]]
    return (x @ np.transpose(mechanisms)).min(axis=1)


def parallel_chain(x: Array) -> Array:
    return ([2.677, 2.5, 2.323, 2.25] - x[:, :-1] - x[:, 1:]).max(axis=1)


def daniels_bundle(x: Array) -> Array:
    """The most that ten brittle fibres carry as they break one by one, less the load."""
    return (np.sort(x, axis=1) * np.arange(10, 0, -1)).max(axis=1) - 4


def metaballs(x: Array) -> Array:
    a, b = x.T
    left, right = 4 * (a + 2) ** 2 / 9 + b**2 / 25, (a - 2.5) ** 2 / 4 + (b - 0.5) ** 2 / 25
    return 30 / (left**2 + 1) + 20 / (right**2 + 1) - 5


def resonance_band(x: Array) -> Array:
    """4 mm less a machine's steady amplitude. It fails in a thin band, and is safe again beyond it."""
    mass, stiffness, damping, speed, force = x.T
    ratio = speed * np.sqrt(mass / stiffness)
    return 4 - 1e3 * force / stiffness / np.hypot(1 - ratio**2, 2 * damping * ratio)


def snap_through(x: Array) -> Array:
    """0.1 m less the apex deflection of a shallow two-bar truss. It jumps from about 0.04 to -0.2."""
    modulus, area, rise, half_span, load = x.T
    of_critical = 1.5 * np.sqrt(3) * load * np.hypot(half_span, rise) ** 3 / (modulus * area * rise**3)
    standing = np.cos(np.arccos(-of_critical.clip(-1, 1)) / 3)
    snapped = -np.cosh(np.arccosh(np.maximum(of_critical, 1)) / 3)
    return 0.1 - rise * (1 - 2 / np.sqrt(3) * np.where(of_critical <= 1, standing, snapped))


def rackwitz(x: Array) -> Array:
    return 40 + 0.6 * np.sqrt(40) - x.sum(axis=1)


@cache
def _diffusion() -> tuple[Array, Array]:
    """50 Karhunen-Loeve modes on 256 cells, for a correlation length of 0.1, and each cell's weight."""
    cells = (np.arange(256) + 0.5) / 256
    variances, shapes = np.linalg.eigh(np.exp(-np.abs(cells[:, None] - cells) / 0.1))
    return (shapes * np.sign(shapes[0]) * np.sqrt(variances)).T[::-1][:50], (1 - cells) / 256


def diffusion(x: Array) -> Array:
    """1.6 less u(1), where -(a u')' = 1 and a is a log-normal field whose sd is half its mean."""
    (modes, weights), log_variance = _diffusion(), np.log(1.25)
    return 1.6 - np.exp(log_variance / 2 - np.sqrt(log_variance) * x @ modes) @ weights


def quadratic(x: Array) -> Array:
    return 4 + 1.25 * (x[:, 0] - x[:, 1]) ** 2 - x.sum(axis=1) / 10


def bouc_wen(x: Array) -> Array:
    """0.12 m less a hysteretic oscillator's peak drift in 4 s. This Euler scheme is the definition."""
    omega, yield_at, step = 9.13, 0.04, 0.02
    phases = np.outer(np.arange(200) * step, np.arange(1, 16) * np.pi / 2)
    shaking = np.hstack([np.cos(phases), np.sin(phases)]) @ x.T * np.sqrt(0.03 * np.pi)
    drift, speed, hysteresis, peak = np.zeros((4, len(x)))
    for ground in shaking:
        speed -= step * (
            ground + 0.1 * omega * speed + omega**2 * (0.1 * drift + 0.9 * yield_at * hysteresis)
        )
        move = step * speed
        hysteresis += (move - (np.abs(move) * hysteresis + move * np.abs(hysteresis)) / 2) / yield_at
        hysteresis.clip(-1, 1, out=hysteresis)
        drift += move
        np.maximum(peak, np.abs(drift), out=peak)
    return 0.12 - peak
