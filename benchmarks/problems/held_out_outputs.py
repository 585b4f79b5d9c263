"""The solvers of the held-out problems.

Each takes points in rows, (n, d), and returns its output twice: as it would be without the late mechanism,
and as it is.
"""

import numpy as np
from scipy import special

from surrogate.arrays import Array

from .building import Outputs
from .hard_margins import printed


def electrode_pull_in(x: Array) -> Outputs:
    """Utilisation of a micromachined plate's springs under shock. Its bias may pull it onto the electrode."""
    shock, stiffness, gap, bias, strength = x.T  # in g, N/m, µm, V and µN
    mass, area, permittivity = 2e-9, 1e-7, 8.854e-12
    inertial = np.minimum(1e6 * mass * 9.81 * shock / (stiffness * gap), 0.999)  # as a share of the gap
    attraction = permittivity * area * bias**2 / (2 * stiffness * (1e-6 * gap * (1 - inertial)) ** 3)
    # The stable root of z (1 - z)^2 = attraction, which exists up to 4 / 27.
    drawn = 4 / 3 * np.sin(np.arcsin(np.sqrt(np.minimum(27 / 4 * attraction, 1))) / 3) ** 2
    travel = np.where(attraction < 4 / 27, inertial + (1 - inertial) * drawn, 1)
    return stiffness * gap * inertial / strength, stiffness * gap * travel / strength


def boiling_crisis(x: Array) -> Outputs:
    """Wall temperature of a fouled heater in water, in °C. Past the critical heat flux, vapour coats it."""
    flux, bar, fouling, surface_factor, zuber_factor, film_coefficient = x.T  # MW/m², bar and m² K/MW
    saturation = 100 * bar**0.25
    superheat = surface_factor * 25 * flux**0.25 * np.exp(-bar / 62)  # Jens and Lottes
    critical_flux = zuber_factor * 8.5 * bar**0.4
    nucleate, film = (saturation + flux * fouling + rise for rise in (superheat, flux / film_coefficient))
    return printed(nucleate, 4), printed(np.where(flux < critical_flux, nucleate, film), 4)


def regulator_dropout(x: Array) -> Outputs:
    """Least output of a linear regulator, in V. It follows the ripple's trough once short of headroom."""
    reference, divider, load, track, mains, capacitance, dropout = x.T
    trough = 9.6 * mains - 1.4 - load / (100 * capacitance)  # behind a bridge rectifier at 50 Hz
    regulated = reference * (1 + divider)
    return regulated - load * track, np.minimum(regulated, trough - dropout) - load * track


def oil_film_breakdown(x: Array) -> Outputs:
    """Temperature of a journal bearing, in °C. Friction climbs when its film thins to the roughness."""
    load, speed, viscosity, clearance, roughness, inlet, cooling = x.T  # kN, 1/s, mPa s, µm, µm, °C and W/K
    radius, length = 0.025, 0.025
    at_inlet, ratio = 1e-3 * viscosity * np.exp(0.03 * (60 - inlet)), 1e6 * radius / clearance
    sommerfeld = ratio**2 * at_inlet * speed * 2 * radius * length / (1e3 * load)
    film = clearance * sommerfeld / (sommerfeld + 0.6)
    viscous = 2 * np.pi**2 * sommerfeld / ratio  # Petroff's coefficient of friction
    mixed = viscous + 0.1 * special.erfc(film / (np.sqrt(2) * roughness))  # the asperities take their share
    full_film, actual = (inlet + 2e3 * np.pi * radius * speed * load * f / cooling for f in (viscous, mixed))
    return full_film, actual


def belt_slip(x: Array) -> Outputs:
    """Throughput of an inclined conveyor, in t/h. The belt stops if it slips on its drive pulley."""
    section, density, speed, resistance, friction, take_up = x.T  # the slack side's tension is in kN
    length, lift, belt_mass, wrap = 200, 15, 40, np.radians(210)
    burden = section * density
    pull = 9.81e-3 * (resistance * length * (burden + belt_mass) + lift * burden)
    carried = 3.6 * burden * speed * (1 - 3e-4 * pull)  # the belt creeps on the pulley
    return carried, np.where(pull < take_up * np.expm1(friction * wrap), carried, 0.0)  # Eytelwein's limit


def battery_knee(x: Array) -> Outputs:
    """A cell's voltage in a pulse at the end of a flight, in V, by Shepherd's model. An empty one gives 0."""
    open_circuit, resistance, pulse, celsius, capacity, cruise, hours = x.T
    used = cruise * hours / (capacity * (1 + 0.006 * (celsius - 25)))
    plateau = open_circuit - 0.25 * used - pulse * resistance * np.exp(0.02 * (25 - celsius))
    knee = 0.008 * used / np.maximum(1 - used, 1e-6)
    return printed(plateau, 3), printed(np.maximum(plateau - knee, 0), 3)


def crack_threshold(x: Array) -> Outputs:
    """A shaft's life in log10 cycles, up to a run-out of 1e10. A flaw grows only above its threshold."""
    stress_range, fatigue_strength, flaw, threshold, paris = x.T  # MPa, MPa, mm, MPa √m and m a cycle
    initiation = np.minimum(2e6 * (fatigue_strength / stress_range) ** 8, 1e10)  # Basquin's law
    depth = 1e-3 * flaw
    intensity = 0.73 * stress_range * np.sqrt(np.pi * depth)
    rate = paris * np.maximum(intensity**3 - threshold**3, 1e-12)  # Klesnil and Lukáš
    return np.log10(initiation), np.log10(np.minimum(initiation, 2 * depth / rate))


def tank_dry_out(x: Array) -> Outputs:
    """Peak temperature of a vessel cooled by a boiling tank, in °C. If that runs dry, the vessel heats up."""
    power, conductance, water, leak, hours, heat_capacity = x.T  # kW, kW/K, kg, kg/h, h and kJ/K
    latent_heat, melting_point = 2257, 660  # the solver stops when the vessel melts
    wetted = 100 + power / conductance
    hours_dry = np.maximum(hours - water / (3600 * power / latent_heat + leak), 0)
    return wetted, np.minimum(wetted + 3600 * power * hours_dry / heat_capacity, melting_point)
