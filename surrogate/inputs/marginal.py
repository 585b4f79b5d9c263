"""One input's distribution, and the map between its values and their normal scores."""

import numbers
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import integrate, special, stats

from ..arrays import Array, as_number
from .conditional import Conditional
from .discrete import Atoms, Constant, Discrete, is_discrete
from .wrappers import LARGEST_SCORE, Law, method, normal_score

TABLE_SCORES = np.linspace(-8.5, 8.5, 2177)
_RARE = 0.009  # a search starts from some 600 points, of which fewer than five would have such a value


@dataclass(frozen=True, eq=False)
class Marginal:
    """A distribution or a number. Each tail is computed from its own side, so that both are accurate."""

    law: Law

    def __post_init__(self) -> None:
        law = self.law
        if isinstance(law, numbers.Number):
            object.__setattr__(self, "law", Constant(as_number(law, "The constant")))
            return
        if isinstance(law, Conditional):
            raise ValueError(f"{law!r} depends on other inputs, so it can only be an input of a Problem.")
        if (
            isinstance(law, stats.rv_continuous | stats.rv_discrete)
            and not (isinstance(law, stats.rv_histogram) or hasattr(law, "xk"))
            and (law.numargs or type(law).__module__.startswith("scipy."))
        ):
            raise ValueError(f"scipy.stats.{law.name} has no parameters yet. Call it, as in norm(0, 1).")
        if not ((is_discrete(law) or hasattr(law, "pdf")) and (hasattr(law, "ppf") or hasattr(law, "icdf"))):
            raise ValueError(
                f"{law!r:.80} is not a distribution. Give a number, a distribution such as Normal(mean=0, "
                "sd=1), one of scipy.stats, or fit_distribution(measurements)."
            )
        median = method(law, "ppf", "icdf")(0.5)
        if np.ndim(median) or not np.isfinite(median):
            raise ValueError(
                f"The distribution's median is {median}. Give it valid parameters, one number each."
            )
        _ = self.atoms  # a distribution with too many values is refused now

    @cached_property
    def atoms(self) -> Atoms | None:
        """The possible values, unless the distribution is continuous."""
        return Atoms.of(self.law) if is_discrete(self.law) else None

    @property
    def discrete(self) -> bool:
        return self.atoms is not None

    @property
    def constant(self) -> bool:
        return self.atoms is not None and len(self.atoms.values) == 1

    @property
    def cases(self) -> tuple[str, ...]:
        """The names of the values 0, 1, ..., if they have any."""
        return self.law.names if isinstance(self.law, Discrete) else ()

    @cached_property
    def rare_values(self) -> dict[float, float]:
        """The values, among only a few, that a random search is likely to miss, with their probabilities."""
        if not (self.atoms and self.atoms.few):
            return {}
        rare = self.atoms.masses < _RARE
        return dict(zip(self.atoms.values[rare].tolist(), self.atoms.masses[rare].tolist(), strict=True))

    @cached_property
    def spread(self) -> float:
        """The standard deviation, or what stands for it when the tails are heavy. 0 only for a constant."""
        low, high = self.from_score(np.array([-1.0, 1.0]))
        if not self.atoms or self.constant:
            return float(high - low) / 2
        # A load that is usually absent has no width at 1 sd. So its values are set 2 spreads apart, or
        # closer if the range would then be more than the 8 that a normal input's is.
        values = self.atoms.values[np.abs(self.atoms.scores) < max(5, np.sort(abs(self.atoms.scores))[1] + 1)]
        return float(max((high - low) / 2, np.ptp(values) / min(8, 2 * (len(values) - 1))))

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.atoms.values[[0, -1]] if self.constant and self.atoms else self.law.support()
        return float(low), float(high)

    @cached_property
    def _normal_parameters(self) -> tuple[float, float] | None:
        is_normal = type(getattr(self.law, "dist", None)) is type(stats.norm)
        return (float(self.law.mean()), float(self.law.std())) if is_normal else None

    def from_score(self, z: Array) -> Array:
        """The values whose normal scores are z."""
        if self.atoms:
            return self.atoms.from_score(z)
        if self._normal_parameters:
            return self._normal_parameters[0] + self._normal_parameters[1] * z
        tail = special.ndtr(-np.minimum(np.abs(z), LARGEST_SCORE))
        upper = z > 0
        x = np.empty(z.shape)
        x[~upper] = method(self.law, "ppf", "icdf")(tail[~upper])
        x[upper] = method(self.law, "isf", "iccdf")(tail[upper])
        far = np.abs(z) > 5
        if far.any():
            # scipy may give NaN where the quantile is the end of the range to the last digit.
            rough = np.where(np.isnan(x[far]), np.take(self.support, upper[far]), x[far])
            x[far] = self._polish_tails(rough, z[far])
        return np.clip(x, *self.support)

    @cached_property
    def table(self) -> Array:
        """The values at `TABLE_SCORES`."""
        row = self.from_score(TABLE_SCORES)
        return np.interp(TABLE_SCORES, TABLE_SCORES[np.isfinite(row)], row[np.isfinite(row)])

    def _polish_tails(self, x: Array, z: Array) -> Array:
        # scipy may compute isf(q) as ppf(1 - q), which is inaccurate this far out. Newton steps correct it.
        with np.errstate(all="ignore"):
            for _ in range(4):
                miss = self.to_score(x) - z
                if not (np.abs(miss) > 1e-10).any():
                    break
                trial = x - miss * self.slope(x, z + miss)
                x = np.where(np.abs(self.to_score(trial) - z) < np.abs(miss), trial, x)
        return x

    def to_score(self, x: Array) -> Array:
        """The normal scores of x. A discrete input's is the middle one of its nearest possible value."""
        if self.atoms:
            return self.atoms.scores[self.atoms.nearest(x)]
        if self._normal_parameters:
            return (x - self._normal_parameters[0]) / self._normal_parameters[1]
        with np.errstate(over="ignore"):  # it is harmless, in a Gumbel distribution's lower tail
            below = self._exact_tail(self.law.cdf(x), x, self.support[0])
            above = self._exact_tail(method(self.law, "sf", "ccdf")(x), x, self.support[1])
        return np.clip(normal_score(below, above), -LARGEST_SCORE, LARGEST_SCORE)

    def impossible(self, x: Array) -> Array:
        """Those of x that a discrete input cannot be, rounding apart. Empty for a continuous one."""
        if not self.discrete:
            return x[:0]
        return x[np.abs(self.from_score(self.to_score(x)) - x) > 1e-6 * self.spread]

    def _exact_tail(self, tail: Array, x: Array, end: float) -> Array:
        """scipy may compute a tail as 1 minus the rest, a multiple of 2^-53. Then integrate the density."""
        if end != 0 and np.isfinite(end):  # there x itself has too few digits
            return tail
        steps, inside = tail * 2.0**53, (x > self.support[0]) & (x < self.support[1])
        coarse = inside & (tail < 1e-8) & (np.abs(steps - np.round(steps)) <= 1e-13 * steps)
        if not coarse.any():
            return tail
        tail, start = np.array(tail), np.asarray(x)[coarse]
        unit = -start if end == 0 else start - self.law.median()
        area = integrate.tanhsinh(
            lambda t, start, unit: self.law.pdf(start + t * unit), 0, np.inf if end else 1, args=(start, unit)
        )
        tail[coarse] = np.where(area.success, area.integral * np.abs(unit), tail[coarse])
        return tail

    def slope(self, x: Array, z: Array) -> Array:
        """dx/dz at values x whose scores are z."""
        return np.zeros_like(x) if self.atoms else np.exp(stats.norm.logpdf(z) - self.law.logpdf(x))

    def log_density(self, x: Array) -> Array:
        """The log of the density at x, or of a discrete input's probability."""
        if not self.atoms:
            return self.law.logpdf(x)
        nearest = self.atoms.nearest(x)
        return np.where(self.atoms.values[nearest] == x, np.log(self.atoms.masses[nearest]), -np.inf)
