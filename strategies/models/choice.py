"""Choosing one output's surrogate from its own runs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from surrogate.form import form_of
from surrogate.kernels.catalogue import make_kernel
from surrogate.likelihood import Parameters, condition
from surrogate.posterior import Posterior
from surrogate.warping import Warp

from .censoring import far_values, sentinel
from .classifier import label_loss
from .forms import Fitted, best_form, may_be_noisy, widening
from .noise import with_varying_noise
from .output import Output
from .pieces import best_split
from .plateaus import SMALLEST
from .regimes import best_regimes
from .sides import classify, region_of
from .surrogates import (
    Censored,
    Classified,
    Constant,
    Piecewise,
    Sign,
    Smooth,
    Stochastic,
    Surrogate,
    Switching,
)

# On the variance, since no kernel can follow a jump. Without it, intervals on clipped outputs miss.
_IF_JUMPING = 4.0
_FOR_SAMPLING = 2.0  # nats that a classifier must gain, since it needs importance sampling
_RUNS_TO_SUSPECT = 25  # beyond the number of inputs: on fewer, any curved output could pass for noise

Scored = tuple[float, Surrogate]  # minus the log likelihood, with penalties


@dataclass(frozen=True, eq=False)
class OutputModel:
    """Nothing is fitted until it is asked for."""

    output: Output

    @cached_property
    def surrogate(self) -> Surrogate:
        """The one that the study believes."""
        output = self.output
        if output.setup.model:
            own = output.setup.model(output.x, output.y, output.random)
            return Smooth(own, "the model that you gave", trusted=not (output.random or output.jumps))
        if output.flat or output.noisy:
            return self.smooth
        if output.classified:
            # A classifier of the jump alone leaves the values on its safe side to show any other mode.
            rival = self._censored if output.leaps and not output.random else None
            return rival[1] if rival and not rival[1].trusted else self._classified[1]
        if output.random:
            return Stochastic(with_varying_noise(self.widened))
        rivals = filter(None, [self._continuous, self._censored, self._switching])
        best = min(rivals, key=lambda pair: pair[0])[1]
        if not (output.steep and output.may_classify and best.trusted):
            return best
        # Across a cliff the values say little of where its edge is, and their sides may say more.
        loss, classified = self._classified
        return classified if loss + _FOR_SAMPLING < _side_loss(best, output.thresholds[0]) else best

    @cached_property
    def chosen(self) -> Fitted:
        return self.output.remembered(best_form)

    @cached_property
    def fitted(self) -> Posterior:
        """The smooth model, with the variance that the likelihood gives."""
        output = self.output
        if output.flat:
            return condition(output.data(), self._unknown_but_flat())
        posterior = condition(output.data(self.chosen.form.scale), self.chosen.fit.parameters)
        return replace(posterior, nugget_is_signal=not output.noisy)

    @cached_property
    def widened(self) -> Posterior:
        """The same, with the variance that the study believes."""
        output, fitted = self.output, self.fitted
        jumps = output.jumps and not output.random  # there the variance is mostly noise, which is part of p
        factor = widening(len(output.y)) * (_IF_JUMPING if jumps else 1)
        return replace(fitted, variance=fitted.variance * factor)

    @cached_property
    def smooth(self) -> Smooth:
        output = self.output
        # With one threshold a classifier takes over from a model that steps across it. With more, none can.
        steps = output.jumps and output.plateau is None and not output.one_level
        text = f"one smooth model: {form_of(self.fitted, output.setup.input_names)}"
        return Smooth(self.widened, text, trusted=not (output.random or steps))

    @cached_property
    def may_be_noisy(self) -> bool:
        """Whether the runs look noisy, although none has been repeated to show it."""
        output = self.output
        settled = output.setup.random or output.noisy or output.repeats is not None
        if settled or len(output.y) < _RUNS_TO_SUSPECT + output.x.shape[1] or output.flat or output.jumps:
            return False
        return self.is_smooth and may_be_noisy(output, self.chosen)

    @property
    def is_smooth(self) -> bool:
        """Whether the surrogate is `fitted`, but for its variance."""
        return not self.output.setup.model and type(self.surrogate) in (Smooth, Stochastic)

    @cached_property
    def _classified(self) -> Scored:
        """Scored on the runs' sides alone, each predicted from the others."""
        model, trained = classify(self.output)
        return trained.left_out, Classified(model, shown=self.smooth, threshold=self.output.thresholds[0])

    @cached_property
    def _continuous(self) -> Scored:
        """The better of the smooth model and the piecewise one."""
        output = self.output
        split = best_split(output) if output.free and not output.jumps else None
        if split and split.score < self.chosen.score:
            return split.score, Piecewise(self.smooth, tuple(map(Smooth, split.bounded)), split.side)
        return self.chosen.score, self.smooth

    @cached_property
    def _censored(self) -> Scored | None:
        output = self.output
        # A form that the user has fixed may follow a steep output badly, and is then no yardstick.
        if (far := far_values(output)) is None or not (output.free or sentinel(output) is not None):
            return None
        others = OutputModel(replace(output.only(~far.runs), part="regular"))
        score, regular = others._continuous
        censored = Censored(regular, self.smooth, far.edge, far.side)
        if _may_fail_anyway(regular, output, far.runs, far.side):
            return score + far.cost, censored
        if not output.may_sample:
            return None
        region, loss = region_of(output, far.runs, "far")
        switching = Switching(regular, Constant(np.array([far.edge])), Sign(region), far.side)
        return score + far.cost + loss, replace(censored, regular=switching)

    @cached_property
    def _switching(self) -> Scored | None:
        output = self.output
        if not (output.free and (found := best_regimes(output))):
            return None
        side = output.limits[0].sign
        # Until it has a model, the second regime is taken to fail. That draws the next runs to its edge.
        failing = Constant(side * ((side * output.thresholds).max(keepdims=True) + np.ptp(output.y)))
        parts: list[Surrogate] = [*map(Smooth, found.widened), failing]
        if _may_fail_anyway(parts[0], output, found.partition.labels == 1, side):
            return None
        return found.score + _FOR_SAMPLING, Switching(parts[0], parts[1], Sign(found.region), side)

    def _unknown_but_flat(self) -> Parameters:
        """Equal values give no variance. Take one that leaves the threshold in reach away from the runs."""
        dimension, value = self.output.x.shape[1], float(self.output.y[0])
        kernel = make_kernel("matern32", dimension, held=np.full(dimension, np.sqrt(dimension)))
        gap = np.abs(self.output.thresholds - value).min() or 1.0
        return Parameters(kernel, Warp(value), variance=max(gap, SMALLEST) ** 2 / 4)


def _may_fail_anyway(regular: Surrogate, output: Output, runs: NDArray[np.bool_], side: int) -> bool:
    """Whether the other runs leave each of these plausibly failing, so that they tell nothing more."""
    return bool((side * regular.band(output.x[runs], 2.0)[1 + side] > (side * output.thresholds).max()).all())


def _side_loss(surrogate: Surrogate, threshold: float) -> float:
    """As a classifier's `left_out`."""
    table = surrogate.left_out(1.0)
    assert table is not None
    y, low, middle, high = table
    sd = np.maximum(np.where(middle > threshold, middle - low, high - middle), SMALLEST)
    return label_loss(np.where(y > threshold, 1, -1) * (middle - threshold) / sd)
