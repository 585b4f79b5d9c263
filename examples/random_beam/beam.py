"""The sag at the middle of a simply supported beam under an even load, by the unit-load method."""

import json
from pathlib import Path

given = json.loads(Path("inputs.json").read_text())
moduli = [1e6 * float(line) for line in Path("E.txt").read_text().split()]  # kN/m2, in cells of one length

span, cell = given["span"], given["span"] / len(moduli)
inertia = given["width"] * given["depth"] ** 3 / 12
sag = 0.0
for number, modulus in enumerate(moduli):
    x = (number + 0.5) * cell
    moment, unit_moment = given["load"] * x * (span - x) / 2, min(x, span - x) / 2
    sag += moment * unit_moment / (modulus * inertia) * cell
print("sag =", 1000 * sag)
