"""The surrogate that every answer needs, and the warnings that an answer inherits from its study."""

from strategies.answers.predictions import Predictions

from ..result import format_probability
from ..snapshot import Snapshot

_NOT_THE_OPTIMUM = (
    "This is for the design that the inputs state, and not for the cheapest one. For that, ask "
    "study.what_if(best.design), or write its values in the study file."
)


def predictions_of(snapshot: Snapshot) -> Predictions:
    """Raises RuntimeError if there are too few runs for a model."""
    if snapshot.predictions is None:
        raise RuntimeError(
            "There are too few successful runs to fit a surrogate. Run or tell more of them first."
        )
    return snapshot.predictions


def inherited_warnings(snapshot: Snapshot) -> tuple[str, ...]:
    """For an answer about the study's own failure region."""
    result = snapshot.result
    low, high = map(format_probability, result.interval)
    unconverged = (
        f"The study has not converged, with p in [{low}, {high}], so a failure mode may be unseen. "
        "Run it further before relying on this."
    )
    explored = result.reason in ("converged", "target", "negligible", "certain")
    warnings = (
        snapshot.optimum and _NOT_THE_OPTIMUM,
        not explored and unconverged,
        *predictions_of(snapshot).assessment.estimate.warnings,
        surrogate_warning(snapshot),
    )
    return tuple(one for one in warnings if isinstance(one, str))


def surrogate_warning(snapshot: Snapshot) -> str | None:
    """Importance sampling corrects p for the surrogate's errors, but corrects no other answer."""
    result, predictions = snapshot.result, predictions_of(snapshot)
    if predictions.random:
        return (
            "The simulator is stochastic. Unlike p, this rests on the surrogate alone, which only "
            "estimates the distribution of the noise. Its bounds treat noise as uncertainty of the "
            "surrogate, so they are very wide."
        )
    if result.interval_kind != "sampling" or result.convex_order_interval is None:
        return None
    low, high = result.convex_order_interval
    shown = f"between {low:.2g} and {high:.2g}"
    if high < result.interval[0] or result.interval[1] < low:
        return (
            f"Do not rely on this: it rests on the surrogate, which puts p {shown}, and importance sampling "
            "contradicts that."
        )
    return (
        "Unlike p, this rests on the surrogate alone, without importance sampling. By itself it puts p "
        f"{shown}."
    )
