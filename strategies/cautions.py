"""What a user should know before quoting a study's answer, in plain words."""

from collections.abc import Iterator

import numpy as np

from surrogate.validation import gradient_warning

from .modelling import Output
from .state import Setup

TESTED_INPUTS = 20


def about_setup(setup: Setup) -> Iterator[str]:
    if setup.space.dimension > TESTED_INPUTS:
        yield (
            f"There are {setup.space.dimension} inputs, and the interval has been tested with up to "
            f"{TESTED_INPUTS}. Check the answer with study.verify, or fix the inputs that matter least."
        )


def about_output(output: Output, *, modelled: bool, refined: bool) -> Iterator[str]:
    """`refined` says that a criterion has had several runs to find the threshold."""
    setup = output.setup
    name = f"output {setup.output_names[output.number]!r}" if len(setup.output_names) > 1 else "the output"
    if output.flat:
        yield (
            f"Every run gave {output.y[0]:.6g} for {name}, so nothing shows where it might change. "
            "Check that the inputs reach the simulator, and return a margin rather than a pass or fail flag."
        )
    if output.flat or not modelled:
        return
    model = output.model
    residuals = np.abs(model.standardised_residuals())
    if _too_large(residuals):
        yield (
            f"Leave-one-out says that the model's error bars for {name} are too small: {(residuals > 3).sum()} of "
            f"{len(residuals)} runs are missed by over 3 sd, and the worst by {residuals.max():.1f}. "
            "The interval may be too narrow: add runs, or check it with study.verify."
        )
    if refined and _jumps(output):
        yield (
            f"No run of {name} comes near its threshold from either side, so it seems to jump there. The model "
            "assumes a continuous output, and the interval may be too narrow. Return a continuous margin if you can."
        )
    if model.nugget_is_signal and model.nugget:
        yield (
            f"The runs of {name} scatter more than a smooth function would. The scatter is counted as part of "
            "the function, which keeps the interval wide. If it is the simulator's noise, say so with noise=."
        )
    if output.gradients is not None and (message := gradient_warning(output.data(), setup.input_names)):
        yield message if len(setup.output_names) == 1 else f"{message} This concerns {name}."


def _too_large(residuals: np.ndarray) -> bool:
    return bool(np.mean(residuals**2) > 2 + 10 / len(residuals) or residuals.max() > 5)


def _jumps(output: Output) -> bool:
    """Whether the runs leave a gap around a threshold that is large beside their spread."""
    for threshold in output.thresholds:
        above, below = output.y[output.y > threshold], output.y[output.y <= threshold]
        if min(len(above), len(below)) >= 3:
            spread = np.ptp(np.quantile(output.y, [0.1, 0.9]))
            if above.min() - below.max() > 0.25 * spread:
                return True
    return False
