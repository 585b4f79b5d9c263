"""The model of one output that a study believes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogate.kernels.catalogue import make_kernel
from surrogate.likelihood import Parameters, condition
from surrogate.posterior import Posterior
from surrogate.sites import Sites
from surrogate.warping import Warp

from .classifier import BLUR, Classifier, train
from .event_model import StandIn
from .forms import Fitted, best_form, default_kernel, may_scatter, widening
from .output import Output
from .pieces import best_split
from .plateaus import SMALLEST
from .scatter import with_varying_scatter

# The variance is widened for what the likelihood does not see: a Gaussian kernel's faith in smoothness,
# and a jump, which no kernel can follow.
_IF_GAUSSIAN, _IF_JUMPING = 2.0, 4.0
_RUNS_TO_SUSPECT = 25  # beyond the number of inputs: on fewer, any curved output could pass for scatter


@dataclass(frozen=True, eq=False)
class OutputModel:
    output: Output

    @cached_property
    def chosen(self) -> Fitted:
        return best_form(self.output)

    @cached_property
    def fitted(self) -> Posterior:
        """The smooth model, with the variance that the likelihood gives."""
        output = self.output
        if output.flat:
            return condition(output.data(), self._unknown_but_flat())
        posterior = condition(output.data(self.chosen.form.scale), self.chosen.fit.parameters)
        return replace(posterior, nugget_is_signal=output.setup.noise is None)

    @cached_property
    def model(self) -> Posterior:
        """The same, with the variance that the study believes."""
        output, fitted = self.output, self.fitted
        factor = widening(len(output.y))
        if not output.random:  # there the variance is mostly scatter, which is part of p
            factor *= _IF_GAUSSIAN if fitted.kernel.name == "gaussian" else 1
            factor *= _IF_JUMPING if output.jumps else 1
        widened = replace(fitted, variance=fitted.variance * factor)
        return with_varying_scatter(widened) if output.random and not output.flat else widened

    @cached_property
    def may_scatter(self) -> bool:
        """Whether the runs look random, although none has been repeated to show it."""
        output, setup = self.output, self.output.setup
        settled = setup.random or setup.noise is not None or output.repeats is not None
        if settled or len(output.y) < _RUNS_TO_SUSPECT + output.x.shape[1] or output.flat or output.jumps:
            return False
        return not self.stand_in and may_scatter(output, self.chosen)

    @cached_property
    def stand_in(self) -> StandIn | None:
        """What tells failure better than the smooth model does: a classifier, or pieces."""
        output, setup = self.output, self.output.setup
        if output.flat or setup.noise is not None:
            return None
        if output.classified:
            return StandIn((_classifier(output),), threshold=float(output.thresholds[0]))
        free = setup.kernel is None and setup.trend is None
        if not free or output.random or output.jumps or output.gradients is not None:
            return None
        split = best_split(output)
        return StandIn(split.bounded, split.side) if split and split.score < self.chosen.score else None

    def _unknown_but_flat(self) -> Parameters:
        """Equal values give no variance. Take one that leaves the threshold in reach away from the runs."""
        dimension, value = self.output.x.shape[1], float(self.output.y[0])
        kernel = make_kernel("matern32", dimension, held=np.full(dimension, np.sqrt(dimension)))
        gap = np.abs(self.output.thresholds - value).min() or 1.0
        return Parameters(kernel, Warp(value), variance=max(gap, SMALLEST) ** 2 / 4)


def _classifier(output: Output) -> Posterior:
    scale, start = output.at_milestone(_best_classifier)
    scaling = output.scalings[scale]
    trained = train(start, scaling.apply(output.x), output.y > output.thresholds[0], fit=False)
    posterior = trained.posterior(scaling, output.x)
    if not output.setup.random:
        # Labels say nothing of the process's size. Left in, that doubt would pass for doubt about its sign,
        # even deep in the safe region. So the value at the surest run is taken as known.
        mean, sd = posterior.predict(output.x)
        surest = int(np.abs(mean / sd).argmax())
        points = np.vstack([posterior.sites.points, scaling.apply(output.x[surest])])
        targets, noise = np.append(posterior.targets, mean[surest]), np.append(posterior.noise, 0.0)
        posterior = replace(posterior, sites=Sites.values(points), targets=targets, noise=noise)
    # The blur is in the sites' noise already, and belongs in the sd of a prediction too.
    noise = np.maximum(posterior.noise - trained.blur, 0)
    return replace(posterior, noise=noise, nugget=trained.blur, nugget_is_signal=True, runs_are_noisy=False)


def _best_classifier(output: Output) -> tuple[int, Classifier]:
    """The scale of the inputs on which a classifier does best, and that classifier."""
    dimension, random = output.x.shape[1], output.setup.random
    kernel = replace(default_kernel("matern52", dimension), log_sizes=np.array([4.0, -1.0]))  # nearly flat
    start, above = Classifier.untrained(kernel, 1.0 if random else BLUR), output.y > output.thresholds[0]
    if above.all() or not above.any():
        return 0, start
    fits = [
        train(start, scaling.apply(output.x), above, fit=True, random=random) for scaling in output.scalings
    ]
    best = int(np.argmin([fit.loss for fit in fits]))
    return best, fits[best]
