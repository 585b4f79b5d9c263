"""Output warping: a monotone map that tames an output's far values. It has slope 1 at its centre."""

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

    @property
    def formula(self) -> str:
        return f"asinh((y {-self.centre + 0.0:+.4g}) / {self.width:.4g})" if self.active else "it is"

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


@dataclass(frozen=True)
class LogWarp(Warp):
    """A shifted logarithm, whose pole is `width` beyond `edge`: below it (side +1) or above it (side -1)."""

    edge: float = 0.0
    side: int = 1
    narrowest: float = 0.0  # the likelihood has no maximum as the pole nears a run, so the width has a floor

    @property
    def pole(self) -> float:
        return self.edge - self.side * self.width

    @property
    def formula(self) -> str:
        return f"log(y {-self.pole:+.4g})" if self.side > 0 else f"log({self.pole:.4g} - y)"

    @property
    def _reach(self) -> float:
        return self.centre - self.edge + self.side * self.width

    def _ratio(self, y: Any) -> Any:
        """Of the distances from the pole to y and to the centre. What is past the pole counts as on it."""
        return np.maximum((y - self.edge + self.side * self.width) / self._reach, 1e-100)

    def apply(self, y: Any) -> Any:
        return self._reach * np.log(self._ratio(y))

    def slope(self, y: Array) -> Array:
        return 1 / self._ratio(y)

    def secant(self, z: Any, xp: Any = np) -> Any:
        ratio = xp.clip(z / self._reach, -1e300, 300.0)
        ratio = xp.where(xp.abs(ratio) < 1e-12, 1e-12 + 0 * ratio, ratio)
        return xp.expm1(ratio) / ratio
