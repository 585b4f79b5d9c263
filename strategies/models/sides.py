"""A classifier of the side of its threshold on which an output lies, in the form of a Gaussian process."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from surrogate.posterior import Posterior

from ..events import Limit
from .classifier import BLUR, Classifier, train
from .forms import nearly_flat_kernel
from .output import Output


def classify(output: Output) -> tuple[Posterior, Classifier]:
    """A process that is positive where the output is above its threshold, and the classifier behind it."""
    scale, start = output.at_milestone(_best_classifier)
    scaling = output.scalings[scale]
    trained = train(start, scaling.apply(output.x), output.y > output.thresholds[0], fit=False)
    posterior = trained.posterior(scaling, output.x)
    if not output.setup.random:
        # Labels say nothing of the process's size. Left in, that would pass for uncertainty of its sign, even
        # at the median point, where it would outweigh a rare event. So the value there is taken as known,
        # or at the surest run if the median point is itself in doubt.
        x = np.vstack([scaling.invert(np.zeros((1, output.x.shape[1]))), output.x])
        mean, sd = posterior.predict(x)
        known = [0 if abs(mean[0]) > 2 * sd[0] else int(np.abs(mean / sd).argmax())]
        posterior = posterior.with_values(scaling.apply(x[known]), mean[known], np.zeros(1))
    # The blur is in the sites' noise already, and belongs in the sd of a prediction too.
    noise = np.maximum(posterior.noise - trained.blur, 0)
    blurred = replace(
        posterior, noise=noise, nugget=trained.blur, nugget_is_signal=True, runs_are_noisy=False
    )
    return blurred, trained


def region_of(output: Output, runs: NDArray[np.bool_], name: str) -> tuple[Posterior, float]:
    """A process that is positive in the region of these runs, and minus the log of their probability."""
    limits, labels = (Limit(output.number, 0.5),), runs.astype(float)
    process, trained = classify(replace(output, limits=limits, observed=labels, gradients=None, part=name))
    return process, trained.loss


def _best_classifier(output: Output) -> tuple[int, Classifier]:
    """The scale of the inputs on which a classifier does best, and that classifier."""
    dimension, random = output.x.shape[1], output.setup.random
    kernel = nearly_flat_kernel(dimension)
    start, above = Classifier.untrained(kernel, 1.0 if random else BLUR), output.y > output.thresholds[0]
    if above.all() or not above.any():
        return 0, start
    fits = [
        train(start, scaling.apply(output.x), above, fit=True, random=random) for scaling in output.scalings
    ]
    best = int(np.argmin([fit.loss for fit in fits]))
    return best, fits[best]
