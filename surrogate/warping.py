"""Output warping: a monotone map that tames outputs far from a chosen centre."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Warp:
    """y -> width * asinh((y - centre) / width). An infinite width only shifts y."""

    centre: float = 0.0
    width: float = np.inf

    @property
    def active(self) -> bool:
        return self.width != np.inf

    def apply(self, y: Any) -> Any:
        return self.width * np.arcsinh((y - self.centre) / self.width) if self.active else y - self.centre

    def slope(self, y: Array) -> Array:
        return 1 / np.hypot(1.0, (y - self.centre) / self.width)

    def invert(self, z: Any, xp: Any = np) -> Any:
        return self.centre + z * self.secant(z, xp)

    def secant(self, z: Any, xp: Any = np) -> Any:
        """(y - centre) / z. A latent sd times this has the same margin to the centre in the user's units."""
        if not self.active:
            return xp.ones_like(z)
        ratio = xp.clip(xp.abs(z) / self.width, 1e-9, 300.0)
        return xp.sinh(ratio) / ratio
