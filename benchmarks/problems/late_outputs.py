"""The solvers of the problems with a late failure mode.

Each takes points in rows, (n, d), and returns its output twice: as it would be without the late mechanism,
and as it is.
"""

import numpy as np

from surrogate.arrays import Array

from .building import Outputs

_GRAVITY = 9.81


def tie_reversal(x: Array) -> Outputs:
    """Utilisation of a roof truss's tie, in kN and mm. Wind uplift relieves it, until it buckles."""
    dead, snow, uplift, strength, area, buckling_load = x.T
    tension = dead + snow - uplift
    yielding = 1e3 * np.abs(tension) / (area * strength)
    return yielding, np.maximum(yielding, -tension / buckling_load)


def slack_cable(x: Array) -> Outputs:
    """Utilisation of the cable that lowers a module from a heaving ship. Once slack, it snaps taut."""
    mass, displaced, added_mass, heave, period, stiffness, breaking_load = x.T
    weight, inertia, frequency = _GRAVITY * (mass - displaced), mass + added_mass, 2 * np.pi / period
    dynamic = inertia * heave * frequency**2 / (1 - inertia * frequency**2 / stiffness)
    # The hook falls faster than the module can sink, and they meet again at the speed that it has gained.
    speed = heave * frequency * np.sqrt(np.maximum(1 - (weight / dynamic) ** 2, 0))
    snap = np.where(speed > 0, weight + np.sqrt(weight**2 + stiffness * inertia * speed**2), 0)
    taut = weight + np.abs(dynamic)
    return taut / breaking_load, np.maximum(taut, snap) / breaking_load


def footing_uplift(x: Array) -> Outputs:
    """Edge pressure over bearing capacity under a mast's square footing. The soil takes no tension."""
    weight, equipment, wind, height, width, capacity = x.T
    load = weight + equipment
    eccentricity = wind * height / load
    in_full_contact = load / width**2 * (1 + 6 * eccentricity / width)
    contact = np.maximum(3 * (width / 2 - eccentricity), width / 100)  # the solver keeps one element down
    pressure = np.where(contact < width, 2 * load / (width * contact), in_full_contact)
    return in_full_contact / capacity, pressure / capacity


def friction_slip(x: Array) -> Outputs:
    """Deflection of a clamped bracket, in mm. Past the friction of its clamp, it slides through its play."""
    load, stiffness, friction = x.T
    clamping_force, play = 150, 1.5
    elastic = load / stiffness
    return elastic, elastic + play * (load > friction * clamping_force)


def joint_opening(x: Array) -> Outputs:
    """Fatigue utilisation of a preloaded bolt. It takes a share of the load, and all once the joint opens."""
    load, torque, nut_factor, embedding, bolt_stiffness, flange_stiffness, endurance = x.T
    diameter, area = 16, 157
    preload = torque / (nut_factor * diameter) - embedding
    share = bolt_stiffness / (bolt_stiffness + flange_stiffness)
    closed, opened = (1e3 * swing / (2 * area * endurance) for swing in (share * load, load - preload))
    return closed, np.maximum(closed, opened)


def pump_cavitation(x: Array) -> Outputs:
    """Head of a hot-water pump, in m. It drops by 3% at the required suction head, and collapses below."""
    speed, flow, shut_off_head, droop, celsius, level, strainer, required, barometer = x.T
    head = shut_off_head * speed**2 - droop * flow**2
    vapour_pressure = 0.1333 * 10 ** (8.07131 - 1730.63 / (233.426 + celsius))  # Antoine's equation, in kPa
    available = (barometer - vapour_pressure) / _GRAVITY + level - strainer * flow**2
    shortage = required * flow**2 / np.maximum(available, 0.01)
    return head, head / (1 + 0.03 * shortage**30)


def transistor_desaturation(x: Array) -> Outputs:
    """Junction temperature of a solenoid's driver, in °C. Short of base current, it leaves saturation."""
    supply, coil, drive, base_drop, base_resistor, gain, offset, on_resistance, ambient, to_air = x.T
    full_current = (supply - offset) / (coil + on_resistance)
    base_current = (drive - base_drop) / base_resistor
    current = np.minimum(full_current, gain * (1 + 0.005 * (ambient - 25)) * base_current)
    saturated, actual = (ambient + to_air * i * (supply - i * coil) for i in (full_current, current))
    return saturated, actual


def levee_overtopping(x: Array) -> Outputs:
    """A levee's least factor of safety: against piping, and against erosion by water over its crest."""
    discharge, roughness, bed, crest, seepage_length, critical_gradient, critical_speed = x.T
    width, slope, polder = 300, 5e-4, 48
    level = bed + (np.maximum(discharge, 0) / (roughness * width * np.sqrt(slope))) ** 0.6
    piping = critical_gradient * seepage_length / np.maximum(level - polder, 0.01)
    overflow = 1.7 * np.maximum(level - crest, 1e-9) ** 1.5  # for each metre of a broad-crested weir
    speed = overflow**0.4 * (1 / 3) ** 0.3 / 0.025**0.6  # Manning's, down a grass slope of 1 in 3
    return piping, np.minimum(piping, critical_speed / speed)


def motor_stall(x: Array) -> Outputs:
    """Winding temperature of a motor after a voltage dip, in °C. If it stalls, the solver prints 9999."""
    torque, voltage, pull_out_torque, ambient, rated_rise = x.T
    burden = torque / (pull_out_torque * voltage**2)
    slip = 0.15 * burden / (1 + np.sqrt(np.maximum(1 - burden**2, 0)))  # the stable root of Kloss's formula
    running = ambient + rated_rise * (0.4 + 0.6 * torque**2) + 20 * torque * slip
    return running, np.where(burden < 1, running, 9999.0)


def vortex_resonance(x: Array) -> Outputs:
    """Utilisation of a thermowell's root, under drag and the lift of vortices that may shed at resonance."""
    speed, density, drag, strouhal, natural_frequency, damping, strength = x.T
    diameter, length, lift = 0.02, 0.3, 0.1
    unit_stress = 8e-6 * density * (speed * length / diameter) ** 2 / np.pi
    tuning = strouhal * speed / (diameter * natural_frequency)
    amplification = 1 / np.hypot(1 - tuning**2, 2 * damping * tuning)
    static, dynamic = (
        unit_stress * np.hypot(drag, lift * factor) / strength for factor in (1, amplification)
    )
    return static, dynamic
