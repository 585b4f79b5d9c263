"""The share of rejected filters in study.toml, from the circuit's formula and with no simulation.

The gain is 1 / |1 - w^2 L C + j w R C|, which falls as R grows. So for given L and C each limit is a bound on
R, whose probability is known, and a sum over a grid of L and C does the rest.
"""

import tomllib
from pathlib import Path

import numpy as np
from scipy import stats

PASSBAND, STOPBAND = 8e3, 30e3  # Hz, as in filter.cir


def gain(frequency, resistance, inductance, capacitance):
    """In dB."""
    w = 2 * np.pi * frequency
    return -20 * np.log10(np.hypot(1 - w**2 * inductance * capacitance, w * resistance * capacitance))


def resistance_for(decibels, frequency, inductance, capacitance):
    """The R that gives this gain, or 0 if the gain is lower whatever R is."""
    w = 2 * np.pi * frequency
    square = 10 ** (-decibels / 10) - (1 - w**2 * inductance * capacitance) ** 2
    return np.sqrt(np.maximum(square, 0)) / (w * capacitance)


def rejected_share(nodes=1001):
    study = tomllib.loads(Path(__file__).with_name("study.toml").read_text(encoding="utf-8"))
    inputs, limits = study["inputs"], study["failure"]
    z = np.linspace(-7, 7, nodes)
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    grid = np.meshgrid(*(inputs[name]["mean"] + inputs[name]["sd"] * z for name in "LC"))
    law = stats.norm(inputs["R"]["mean"], inputs["R"]["sd"])
    largest = resistance_for(limits["passband"]["below"], PASSBAND, *grid)
    smallest = resistance_for(limits["stopband"]["above"], STOPBAND, *grid)
    return float(1 - weights @ np.maximum(law.cdf(largest) - law.cdf(smallest), 0) @ weights)


if __name__ == "__main__":
    print(f"p = {rejected_share():.5f}")
