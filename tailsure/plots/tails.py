"""The tail of a distribution that was fitted to measurements."""

import numpy as np
from matplotlib.axes import Axes

from strategies.answers.tails import past_the_data, rare_values
from surrogate.arrays import Array
from surrogate.choices import require_choice
from surrogate.inputs.measured import FittedLaw, doubt_about

from ..problem.problem import labelled
from ..snapshot import NothingToShow, Showable
from .canvas import (
    BLUE,
    BRICK,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PLAIN,
    SKY,
    add_legend,
    prepare,
    short,
    snapshot_of,
    titled,
)

_RIVALS = ((GREEN, "--"), (BRICK, "-."), (GREY, ":"), (GREEN, ":"), (BRICK, "--"), (GREY, "-."))
_PAST = 100  # the axis goes at least this many times further into the tail than the data do


@titled
def tail(
    source: FittedLaw | Showable, *, ax: Axes | None = None, input: str | None = None, side: str | None = None
) -> Axes:
    """A fitted distribution's tail beside its measurements, with the band of all plausible fits.

    Args:
        source: What `fit_distribution` returned, or a study with such an input, which adds its failures.
        ax: Where to draw.
        input: The study's input. By default the first that was fitted.
        side: "upper" or "lower". By default the one on which the study fails, or else "upper".
    """
    law, label, failing, kind = (
        (source, "value", None, "") if isinstance(source, FittedLaw) else _of_study(source, input)
    )
    sign = 1 if failing is None else past_the_data(law, failing).side
    if side is not None:
        sign = 1 if require_choice(side, ("upper", "lower"), "side") == "upper" else -1
    data, doubt, beyond = law.measurements[::-sign], doubt_about(law), "sf" if sign > 0 else "cdf"
    ends = [data[0], (law.isf if sign > 0 else law.ppf)(1 / (_PAST * len(data)))]
    if failing is not None:
        ends += np.quantile(failing, [0.05, 0.95]).tolist()
    last = sign * max(sign * end for end in ends)
    x = np.linspace(law.median(), last + 0.03 * (last - law.median()), 200)
    ax = prepare(ax, f"The {'upper' if sign > 0 else 'lower'} tail, fitted to {len(data)} measurements")
    ax.fill_between(x, *doubt.band(x, sign), color=SKY, alpha=0.3, linewidth=0, label="all plausible fits")
    own, *rivals = doubt.families.values()
    ax.plot(x, getattr(own.law, beyond)(x), color=BLUE, linewidth=2, zorder=3, label=f"{own.name} (in use)")
    for fit, (colour, dashes) in zip(rivals, _RIVALS, strict=False):
        ax.plot(x, getattr(fit.law, beyond)(x), color=colour, linestyle=dashes, linewidth=1.2, label=fit.name)
    # Gringorten's positions, which are nearly unbiased for the largest values.
    shares = (np.arange(1, len(data) + 1) - 0.44) / (len(data) + 0.12)
    ax.scatter(data, shares, s=12, color=INK, linewidth=0, zorder=4, label="measurements")
    if failing is not None:
        ax.axvspan(*ends[2:], color=ORANGE, alpha=0.2, linewidth=0, label=f"90% of {kind} realisations")
    lowest = min(max(getattr(law, beyond)(x[-1]), 1e-16), shares[0]) / 10
    ax.set(yscale="log", xlim=sorted(x[[0, -1]]), ylim=(lowest, 0.7))
    ax.set_xlabel(label, **PLAIN)
    ax.set_ylabel(f"probability of a {'larger' if sign > 0 else 'smaller'} value")
    add_legend(ax, 4)
    return ax


def _of_study(study: Showable, name: str | None) -> tuple[FittedLaw, str, Array | None, str]:
    snapshot = snapshot_of(study)
    problem, predictions = snapshot.problem, snapshot.predictions
    fitted = {one: law for one, law in problem.inputs.items() if isinstance(law, FittedLaw)}
    if not fitted:
        raise NothingToShow("No input was fitted to measurements. Make one with fit_distribution.")
    name = next(iter(fitted)) if name is None else require_choice(name, fitted, "fitted input")
    label = labelled(problem, name, short(name))
    if (
        predictions is None
        or not predictions.population.cover.reached
        or not len(realisations := rare_values(predictions))
    ):
        return fitted[name], label, None, ""
    kind = "passing" if predictions.assessment.flipped else "failing"
    return fitted[name], label, realisations[:, snapshot.setup.input_names.index(name)], kind
