"""What was fitted, in words."""

from collections.abc import Sequence

from .kernels.polynomial import PolynomialKernel
from .posterior import Posterior


def form_of(latent: Posterior, names: Sequence[object]) -> str:
    """The kernel, and the scales of the output and of the inputs, which have these `names`."""
    parts = [f"{latent.kernel.name} kernel"]
    if isinstance(latent.kernel, PolynomialKernel):
        parts[0] += " with linear and quadratic parts"
    if axes := sorted(stretch.axis for stretch in latent.scaling.stretches):
        stretched = [str(names[axis]) for axis in axes]
        every = len(stretched) == len(names) > 1
        parts.append(f"logarithmic scale for {'every input' if every else ', '.join(stretched)}")
    parts.append(f"output as {latent.warp.formula}")
    return "; ".join([*parts, *(["a nugget"] if latent.nugget else [])])
