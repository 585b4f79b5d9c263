"""What any answer needs of a study, and what it inherits of the study's doubts."""

from strategies.answers.predictions import Predictions

from ..result import format_probability
from ..snapshot import Snapshot


def predictions_of(snapshot: Snapshot) -> Predictions:
    """Raises RuntimeError if there are too few runs for a model."""
    if snapshot.predictions is None:
        raise RuntimeError("There are too few successful runs for a model. Run or tell more of them first.")
    return snapshot.predictions


def doubts(snapshot: Snapshot) -> tuple[str, ...]:
    """For an answer about the study's own failure region."""
    result, warnings = snapshot.result, predictions_of(snapshot).assessment.estimate.warnings
    if result.reason in ("converged", "negligible", "certain"):
        return warnings
    low, high = map(format_probability, result.interval)
    return (
        f"The study has not converged, with p in [{low}, {high}], so a way of failing may be unseen. "
        "Run it further before relying on this.",
        *warnings,
    )
