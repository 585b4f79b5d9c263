"""What a user should know before quoting a study's answer, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np

from surrogate.gradient_warning import gradient_warning

from ..models.censoring import sentinel
from ..models.choice import OutputModel
from ..selection.initial import default_size, design_size
from ..state import Estimate, Observations, Setup

TESTED_INPUTS = 100
_COARSE = 0.1  # sd: rounding by this much moves a p of 1e-3 by about 5%


def about_study(setup: Setup, observations: Observations, estimates: Sequence[Estimate]) -> Iterator[str]:
    runs, kinds = len(observations.x), {one.interval_kind for one in estimates}
    if setup.space.dimension > TESTED_INPUTS and "convex_order" in kinds:
        yield (
            f"The dimension is high: there are {setup.space.dimension} inputs, and the interval has been "
            f"tested with up to {TESTED_INPUTS}. Check the answer with study.verify, or fix the inputs that "
            "matter least."
        )
    cancelled = {one.purpose.draw for one in observations.unfinished if one.cancelled}
    if "sampling" in kinds and (lost := cancelled - {one.draw for one in observations.purposes}):
        yield (
            f"Sampled runs that were cancelled: {len(lost)}. Leaving them out could bias p, so the interval "
            "allows for both results of each one that has not been told since. Each is asked for once more."
        )
    moves = [one.draw.moved for one in observations.purposes if one.draw]
    if "sampling" in kinds and (moved := float(np.sqrt(np.mean(np.square(moves))))) > _COARSE:
        yield (
            f"The sampled runs were told back rounded, by about {moved:.2g} sd of an input, so p "
            "is that of inputs which are rounded so. Run the points with all their digits."
        )
    if runs < design_size(setup):
        yield (
            f"Only {runs} of the {design_size(setup)} runs of the initial design are in, so a failure mode "
            "may be unseen. Do not rely on the interval yet."
        )
    elif runs < default_size(setup):
        yield (
            f"{runs} runs are fewer than the {default_size(setup)} that a study normally starts from, so a "
            "failure mode may be unseen. Do not rely on the interval yet."
        )
    if unknown := max(one.unknown for one in estimates):
        yield (
            f"The solver crashes in a region of probability about {unknown:.2g}, where it is unknown whether "
            "the system fails. The interval is widened to allow for both."
        )


def about_output(fit: OutputModel, *, modelled: bool) -> Iterator[tuple[str, bool]]:
    """Each warning, and whether it is only about the coverage of an interval that rests on the model."""
    output, setup = fit.output, fit.output.setup
    name = f"output {setup.output_names[output.number]!r}" if len(setup.output_names) > 1 else "the output"
    if output.flat:
        text = (
            f"Every run gave {output.observed[0]:.6g} for {name}, so nothing shows where it might change. "
            "Check that the inputs reach the simulator and that the limit has the right sign, and return a "
            "margin rather than a pass or fail flag."
        )
        yield text, False
    if (repeated := sentinel(output)) is not None and repeated not in output.thresholds:
        fails = any(limit.sign * (repeated - limit.threshold) > 0 for limit in output.limits)
        text = (
            f"In {(output.observed == repeated).sum()} runs {name} is exactly {repeated:.6g}, far from its "
            f"other values, like a code for a run that diverged. Those runs count as "
            f"{'failures' if fails else 'safe'}. If they gave no real result, return NaN for them, or use "
            "the solver's forbid key, so that they count as crashed."
        )
        yield text, False
    if setup.random and output.repeats and len(np.unique(output.observed)) > 0.8 * len(output.observed):
        text = (
            f"The simulator is said to be stochastic, but two runs at one point gave the same value of "
            f"{name}: it repeats exactly. If its seed is fixed, p leaves the noise out and may be far too "
            "low. Give each run its own seed, as {{seed}} does in a solver's template."
        )
        yield text, False
    if output.flat or not modelled:
        return
    yield from ((text, True) for text in _about_fit(fit, name))
    if (output.random and not setup.random) or fit.may_be_noisy:
        seen = (
            "two at almost the same point differ" if output.random else "no smooth function would give them"
        )
        text = (
            f"The runs of {name} are noisy: {seen}. p includes that noise. If it is part of the physics, "
            "give random=True. If it is a numerical error, give noise=."
        )
        yield text, False
    if output.gradients is not None and (message := gradient_warning(output.data(), setup.input_names)):
        yield message if len(setup.output_names) == 1 else f"{message} This concerns {name}.", False


def _about_fit(fit: OutputModel, name: str) -> Iterator[str]:
    output = fit.output
    residuals = np.abs(fit.fitted.standardised_residuals()) if fit.is_smooth else np.zeros(1)
    if np.mean(residuals**2) > 2 + 10 / len(residuals) or residuals.max() > 5:
        yield (
            f"Leave-one-out says that the model's error bars for {name} are too small: "
            f"{(residuals > 3).sum()} of {len(residuals)} runs are missed by over 3 sd, and the worst by "
            f"{residuals.max():.1f}. The interval may be too narrow: add runs, or use study.verify."
        )
    if output.pass_fail:
        tie = (
            ""
            if output.plateau is None
            else f" A run that is exactly {output.plateau:.6g}, its threshold, passes."
        )
        yield (
            f"Only two values of {name} were seen, so it seems to jump, and is taken as pass or fail.{tie} "
            "A continuous margin would take fewer runs, if you can return one."
        )
    elif output.plateau is not None:
        yield (
            f"In {(output.observed == output.plateau).sum()} runs {name} is exactly {output.plateau:.6g}, "
            "its threshold, which does not count as failing. The model takes it to jump there, so the "
            "interval is less sure. Return a continuous margin that is not clipped or rounded, if you can."
        )
    elif output.jumps:
        yield (
            f"No run of {name} comes near its threshold from either side, so it seems to jump there, and the "
            "interval is less sure. Return a continuous margin if you can."
        )
