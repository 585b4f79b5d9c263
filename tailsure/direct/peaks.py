"""Peaks over threshold: rare probabilities and quantiles from past outputs alone."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from strategies.samplers import pareto
from strategies.samplers.estimates import ENDS, Doubt, SampledEstimate, binomial
from surrogate.arrays import as_array, as_number
from surrogate.choices import require_choice

from ..problem.failure import Above, Below
from ..result import QuantileResult, Result
from ..result.of_sampler import as_level, probability_fields, quantile_result

if TYPE_CHECKING:
    import pandas as pd

_METHOD = "peaks over threshold"
_FEWEST_VALUES = 50
_REACH = 0.01  # Morio, Pastel and Le Gland find the method of use down to p = 0.01 / n


def peaks_over_threshold(y: Any, *, threshold: float | None = None, tail: str = "upper") -> "Tail":
    """Fit a generalised Pareto distribution to the tail of independent outputs y, (n,).

    Args:
        y: At least 50 outputs, from inputs drawn from their own distribution. NaN marks a crashed run.
        threshold: Where the fitted tail starts, which is not the failure limit. By default it is chosen.
        tail: "upper" or "lower".
    """
    return Tail(y, threshold, 1 if require_choice(tail, ("upper", "lower"), "tail") == "upper" else -1)


class Tail:
    """The tail of an output, from `peaks_over_threshold`.

    Attributes:
        threshold: Where the fitted distribution starts.
        exceedances: How many values are beyond it.
        shape: The maximum-likelihood shape: above 0 for a heavy tail, below 0 for a bounded one.
        scale: The maximum-likelihood scale, in the output's units.
    """

    def __init__(self, y: Any, threshold: float | None, sign: int) -> None:
        given = as_array(y, "y").squeeze()
        values = np.sort(sign * given[np.isfinite(given)])
        if given.ndim != 1 or len(values) < _FEWEST_VALUES:
            raise ValueError(
                f"y has shape {given.shape} and {len(values)} finite values. Give one output's values, "
                f"at least {_FEWEST_VALUES}."
            )
        self._values, self._sign, self._calls = values, sign, len(given)
        self._rows = [pareto.diagnose(values, each) for each in pareto.thresholds(values)]
        if threshold is not None:
            start = sign * as_number(threshold, "threshold")
        else:
            start = pareto.choose_threshold(values, self._rows) if self._rows else values[-1]
        excesses = values[values > start] - start
        if len(excesses) < pareto.FEWEST_EXCESSES or excesses[0] == excesses[-1]:
            raise ValueError(
                f"{len(excesses)} values, {len(np.unique(excesses))} of them distinct, are beyond "
                f"{sign * start:g}. Give a threshold with {pareto.FEWEST_EXCESSES} varied values beyond it."
            )
        self._law, self._draws = pareto.fit(excesses, len(values))
        self._fits = pareto.misfit(self._law, excesses) < pareto.POOR_FIT
        self.threshold, self.exceedances = float(sign * start), len(excesses)
        self.shape, self.scale = float(self._law.shape), float(self._law.scale)

    def probability(self, limit: float | Above | Below) -> Result:
        """The probability of an output beyond `limit`. Short of the threshold, it is the share observed."""
        if isinstance(limit, Above | Below):
            if isinstance(limit, Above) != (self._sign > 0):
                raise ValueError(f"{limit} is on the other side from the fitted tail. Change tail=.")
            limit = as_number(limit.threshold, "limit")
        limit = self._sign * as_number(limit, "limit")
        excess = limit - self._sign * self.threshold
        if excess <= 0:
            sampled = binomial(int(np.sum(self._values > limit)), len(self._values))
        else:
            p = float(self._law.exceedance(excess))
            sampled = self._from_draws(p, self._draws.exceedance(excess), p)
        # Past the fitted end of a bounded tail, every draw may give 0. The data alone do not prove that.
        high = max(sampled.interval[1], _REACH / len(self._values))
        failed = self._calls - len(self._values)
        high = min(high + (binomial(failed, self._calls).interval[1] if failed else 0.0), 1.0)
        sampled = replace(sampled, interval=(sampled.interval[0], high), warnings=self._warnings())
        return Result(**probability_fields(sampled), calls=self._calls, failed=failed, method=_METHOD)

    def quantile(self, level: float) -> QuantileResult:
        """The value that the output stays below with probability `level`."""
        level, count = as_level(level), len(self._values)
        tail = 1 - level if self._sign > 0 else level
        if tail >= self._law.rate:
            # The distribution-free interval, between order statistics.
            low, high = binomial(round((1 - tail) * count), count).interval
            ends = np.quantile(self._values, [low, 1 - tail, high])
            sampled = SampledEstimate(ends[1], (ends[0] if low else -np.inf, ends[2]))
        else:
            start = self._sign * self.threshold
            sampled = self._from_draws(start + self._law.excess(tail), start + self._draws.excess(tail), tail)
        sampled = replace(sampled if self._sign > 0 else sampled.mirrored(), warnings=self._warnings())
        return quantile_result(sampled, level, calls=self._calls, failed=self._calls - count, method=_METHOD)

    def diagnostics(self) -> "pd.DataFrame":
        """A row for each of several thresholds, to judge the choice by.

        Beyond a good threshold, `mean_excess` is linear in it, `shape` and `modified_scale` are level, and
        `anderson_darling` is below about 1. `hill` estimates the shape of a heavy tail of positive size.
        """
        import pandas as pd

        return pd.DataFrame([{**row, "threshold": self._sign * row["threshold"]} for row in self._rows])

    def __repr__(self) -> str:
        return (
            f"Tail(threshold={self.threshold:.6g}, exceedances={self.exceedances}, "
            f"shape={self.shape:.3g}, scale={self.scale:.3g})"
        )

    def _from_draws(self, value: Any, draws: np.ndarray, probability: float) -> SampledEstimate:
        low, high = np.quantile(draws, ENDS)
        doubt: Doubt | None = "extrapolated" if probability * len(self._values) < _REACH else None
        interval = (min(low, value), max(high, value))
        return SampledEstimate(value, interval, float(high - low) / 3.92, doubt if self._fits else "poor_fit")

    def _warnings(self) -> tuple[str, ...]:
        failed = self._calls - len(self._values)
        return (
            (f"{failed} values are not finite. The fit assumes they were like the rest.",) if failed else ()
        )
