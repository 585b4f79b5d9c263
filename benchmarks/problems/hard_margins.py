"""Safety margins of the hard problems. Each takes points in rows, (n, d), and returns its k margins, (n, k).

The system fails where any of them is below 0.
"""

from functools import cache

import numpy as np

from surrogate.arrays import Array


def printed(values: Array, digits: int) -> Array:
    """Rounded to significant digits, as a solver prints them."""
    unit = 10.0 ** (np.floor(np.log10(np.maximum(np.abs(values), 1e-300))) - digits + 1)
    return np.round(values / unit) * unit


def thermal_runaway(x: Array) -> Array:
    """400 K less the peak temperature of a cooled batch reactor, by explicit steps in time."""
    rate_at_330, activation, adiabatic_rise, cooling, jacket, temperature = x.T
    reactant, peak, running = np.ones(len(x)), temperature, np.ones(len(x), dtype=bool)
    for _ in range(400):
        rate = rate_at_330 * np.exp(activation * (1 / 330 - 1 / temperature))
        # A step is a tenth of the cooling time, or as long as the reaction takes to add 1.5 K.
        step = running * np.minimum(0.1 / cooling, 1.5 / (rate * reactant * adiabatic_rise + 1e-12))
        used = reactant * (1 - np.exp(-rate * step))
        reactant = reactant - used
        temperature = temperature + adiabatic_rise * used - cooling * step * (temperature - jacket)
        peak = np.maximum(peak, temperature)
        past_the_peak = (temperature > jacket) & (
            temperature < peak - np.maximum(0.01, 0.2 * (peak - jacket))
        )
        running &= ~past_the_peak
        if not running.any():
            break
    return 400.05 - printed(peak, 4)[:, None]


def gear_bottoming(x: Array) -> Array:
    """A landing gear's strength less its peak load: on the spring, and on a stop ten times as stiff."""
    sink_speed, mass, stiffness, stroke, strength = x.T
    energy = mass * sink_speed**2 / 2
    left_over = np.maximum(energy - stiffness * stroke**2 / 2, 0)
    on_the_stop = np.where(left_over > 0, np.sqrt((stiffness * stroke) ** 2 + 20 * stiffness * left_over), 0)
    return np.column_stack([strength - np.sqrt(2 * energy * stiffness), strength - on_the_stop])


def gap_contact(x: Array) -> Array:
    """A circuit board under shock: its bending, and the crushing of a component once that meets the lid."""
    load, thickness, modulus, gap, contact_stiffness, strength, crushing_load = x.T
    span, width = 70, 50
    stiffness = 4 * modulus * width * thickness**3 / span**3
    contact = np.maximum(load / stiffness - gap, 0) / (1 / contact_stiffness + 1 / stiffness)
    stress = 2.6 * (load - contact) * span / 4 / (width * thickness**2 / 6)
    return 1 - np.column_stack([stress / strength, 2 * contact / crushing_load])


def water_hammer(x: Array) -> Array:
    """A pipe's rating less Joukowsky's peak, in bar. A vapour cavity's collapse adds half the surge."""
    velocity, wave_speed, static, rating, density = x.T
    surge = density * wave_speed * velocity / 1e5
    after_a_cavity = np.where(static - surge < -1, rating - static - 1.5 * surge, 99)
    return np.column_stack([rating - static - surge, after_a_cavity])


def op_amp(x: Array) -> Array:
    """Gain, bandwidth, phase margin and offset of a two-stage amplifier, by the square law."""
    thresholds, factors = x[:, :4].T, x[:, 4:8].T  # mismatches of the input pair, then of its load
    bias, k_n, k_p, compensation, load, lambda_n, lambda_p, temperature = x[:, 8:].T
    mobility = (temperature / 300) ** -1.2
    gm_input = np.sqrt(8 * k_n * mobility * bias)
    gm_mirror = np.sqrt(5 * k_p * mobility * bias)
    gm_output = np.sqrt(2400 * k_p * mobility * bias)
    gain = 20 * np.log10(gm_input * gm_output / (3 * bias**2 * (lambda_n + lambda_p) ** 2))
    bandwidth = gm_input / compensation
    phase = 90 - np.degrees(np.arctan(bandwidth * load / gm_output) + np.arctan(gm_input / gm_output))
    offset = (
        (thresholds[0] - thresholds[1])
        + gm_mirror / gm_input * (thresholds[2] - thresholds[3])
        + bias / 2 / gm_input * (factors[0] - factors[1] + factors[2] - factors[3])
    )
    return np.column_stack(
        [gain / 70 - 1, bandwidth / (2 * np.pi * 17.5e6) - 1, phase / 63 - 1, 1 - np.abs(offset) / 8.5e-3]
    )


def hole_remesh(x: Array) -> Array:
    """Strength less the peak stress at a hole. The mesh adds up to 2%, erratic but fixed by the geometry."""
    load, thickness, width, diameter, strength = x.T
    ratio = diameter / width
    stress = load / (thickness * (width - diameter)) * (3 - 3.13 * ratio + 3.66 * ratio**2 - 1.53 * ratio**3)
    phase = (np.log(np.abs(x[:, 1:4]) + 1e-9) * [9127.13, 7331.71, 5557.37]).sum(axis=1)
    mesh_error = 0.02 * (2 * (np.sin(phase) * 437.585453 % 1) - 1)
    return (strength - printed(stress * (1 + mesh_error), 4))[:, None]


def fortini_clutch(x: Array) -> Array:
    """The contact angle must lie from 4 to 9.6 degrees. It is NaN, a crash, if the rollers do not fit."""
    hub, first_roller, second_roller, cage = x.T
    roller = (first_roller + second_roller) / 2
    cosine = (hub + roller) / (cage - roller)
    angle = np.degrees(np.arccos(np.where(cosine <= 1, cosine, np.nan)))
    return np.column_stack([angle - 4, 9.6 - angle])


def ten_bar(x: Array) -> Array:
    """One less each bar's utilisation, by the force method with bars 8 and 10 cut."""
    areas, loads, strength = x[:, :10], x[:, 10:12], x[:, 12:]
    root, side = 2**0.5, -(2**-0.5)
    self_stresses = np.array(
        [[side, 0, side, 0, side, 0, 1, 1, 0, 0], [0, side, 0, side, side, side, 0, 0, 1, 1]]
    )
    forces = loads @ [[0, 0, -1, 0, 0, 0, root, 0, 0, 0], [1, 0, -2, -1, -1, 0, root, 0, root, 0]]
    openings = self_stresses * (np.repeat([1, root], [6, 4]) / areas)[:, None]
    redundants = np.linalg.solve(openings @ self_stresses.T, -openings @ forces[..., None])[..., 0]
    return 1 - printed(np.abs(forces + redundants @ self_stresses) / areas / strength, 4)


def speed_reducer(x: Array) -> Array:
    """The 11 constraints on a gear pair and its two shafts: stresses, deflections and proportions."""
    face, module, teeth, length_1, length_2, diameter_1, diameter_2 = x.T
    pitch = module * teeth
    utilisations = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * length_1**3 / (pitch * diameter_1**4),
        1.93 * length_2**3 / (pitch * diameter_2**4),
        np.sqrt((745 * length_1 / pitch) ** 2 + 16.9e6) / (110 * diameter_1**3),
        np.sqrt((745 * length_2 / pitch) ** 2 + 157.5e6) / (85 * diameter_2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * diameter_1 + 1.9) / length_1,
        (1.1 * diameter_2 + 1.9) / length_2,
    ]
    return 1 - np.column_stack(utilisations)


_SECTIONS = np.linspace(0, 1, 62)[1:-1]


@cache
def _field_modes() -> Array:
    """The first ten Karhunen-Loève modes at the sections, for a correlation length of a fifth of the span."""
    variances, shapes = np.linalg.eigh(np.exp(-(((_SECTIONS[:, None] - _SECTIONS) / 0.2) ** 2)))
    modes = (shapes * np.sqrt(np.abs(variances)))[:, :-11:-1]
    return modes * np.sign(modes[0])


def girder_field(x: Array) -> Array:
    """One less the utilisation of 60 sections of a 20 m girder, under its weight and a moving axle."""
    weight, axle = x[:, 10:11], x[:, 11:]
    moments = _SECTIONS * (1 - _SECTIONS) * (200 * weight + 20 * axle)
    nominal = np.where(np.abs(_SECTIONS - 0.5) < 0.25, 5200, 4100)
    return 1 - moments / (nominal * np.exp(0.1 * x[:, :10] @ _field_modes().T))


@cache
def _circuit() -> tuple[Array, Array]:
    """Which of 28 gates lie on each of 60 paths, one from each of seven stages; and the nominal delays."""
    rng, on_path = np.random.default_rng(5), np.zeros((28, 60))
    for path in range(60):
        on_path[4 * np.arange(7) + rng.integers(4, size=7), path] = 1
    return on_path, rng.uniform(35, 55, 28)


def timing_paths(x: Array) -> Array:
    """A clock period of 450 ps less each path's delay, by the alpha-power law."""
    on_path, nominal = _circuit()
    threshold, supply = 0.4 + 0.018 * x[:, 28:29] + 0.018 * x[:, :28], 1 + 0.025 * x[:, 29:]
    return 450 - (nominal * supply * (0.6 / (supply - threshold)) ** 1.3) @ on_path
