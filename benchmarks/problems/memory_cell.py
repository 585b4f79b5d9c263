"""The read margin of a six-transistor memory cell in ngspice, as the lesser of its two sides: a real kink.

The references are by importance sampling, to 2%. They need ngspice, so they are not in the catalogue.
"""

import re
import subprocess
from typing import Any

import tailsure as ts

from .benchmark import Benchmark

# Pull-down, pass gate and pull-up: four nodes; type; gain; threshold and its sd; width in nm.
_TRANSISTORS = [
    ("o{0} i{0} 0 0", "nmos", 300e-6, 0.35, 0.0242, 200),
    ("vdd vdd o{0} 0", "nmos", 300e-6, 0.35, 0.03, 130),
    ("o{0} i{0} vdd vdd", "pmos", 120e-6, -0.35, 0.0342, 100),
] * 2
_LENGTH = 65

# Sweeping u turns the butterfly curves by 45 degrees, so that the widest gap on each side is its margin.
_BENCH = """\
.options reltol=1e-6 vntol=1e-9
vdd vdd 0 1
vu u 0 0
b1 i1 0 v=v(o1)+sqrt(2)*v(u)
b2 i2 0 v=v(o2)-sqrt(2)*v(u)
.control
dc vu -0.6 0.6 0.002
let gap = v(o1) - v(o2) + sqrt(2)*v(u)
let other = -gap
meas dc left max gap from=-0.6 to=0
meas dc right max other from=0 to=0.6
let margin = min(left, right)
print margin
quit
.endc
.end
"""


def read_margin(x: Any) -> float:
    """In volts, from six thresholds, which six widths and six lengths in nm may follow."""
    sizes = x[6:] if len(x) > 6 else [*(row[-1] for row in _TRANSISTORS), *[_LENGTH] * 6]
    lines = ["memory cell"]
    for k, (nodes, kind, gain, *_) in enumerate(_TRANSISTORS):
        lines.append(f".model t{k} {kind} level=1 vto={x[k]} kp={gain} gamma=0.2 phi=0.7 lambda=0.1")
        lines.append(f"m{k} {nodes.format(1 + k // 3)} t{k} w={sizes[k]}n l={sizes[6 + k]}n")
    ended = subprocess.run(
        ["ngspice", "-b"], input="\n".join([*lines, _BENCH]), capture_output=True, text=True
    )
    found = re.search(r"^margin\s*=\s*(\S+)", ended.stdout, re.MULTILINE)
    if not found:
        raise ts.RunFailed(f"ngspice gave no margin: {ended.stderr[-200:]}")
    return float(found[1])


_THRESHOLDS = {f"vt{k}": ts.Normal(mean=row[3], sd=row[4]) for k, row in enumerate(_TRANSISTORS)}
_SIZES = {f"w{k}": ts.Normal(mean=row[5], sd=6) for k, row in enumerate(_TRANSISTORS)}
_SIZES |= {f"l{k}": ts.Normal(mean=_LENGTH, sd=2.5) for k in range(6)}

CELLS = {
    "memory_cell_6": Benchmark(ts.Problem(_THRESHOLDS, ts.Below(0.11)), read_margin, 3.68e-6),
    "memory_cell_18": Benchmark(ts.Problem(_THRESHOLDS | _SIZES, ts.Below(0.11)), read_margin, 1.336e-5),
}
