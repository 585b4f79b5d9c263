"""A study's answer, and how far to trust it, for a reader who knows nothing of the method."""

import math
from collections.abc import Iterator

from ..result import Result, format_probability
from ..simulation.runs import having
from ..snapshot import Snapshot


def answer(result: Result) -> str:
    low, high = (format_probability(end) for end in result.interval)
    runs = f"{result.calls} simulator run{'' if result.calls == 1 else 's'}"
    if math.isnan(result.p):
        return f"There is no estimate of the failure probability yet, after {runs}."
    if result.p <= 0:
        return f"The model finds no failure: its probability is between {low} and {high}, from {runs}."
    if result.p >= 1:
        return f"The model finds only failure: its probability is between {low} and {high}, from {runs}."
    return (
        f"The failure probability is {format_probability(result.p)} ({_odds(result.p)}), "
        f"with a 95% interval from {low} to {high}, after {runs}."
    )


def trust(snapshot: Snapshot) -> Iterator[str]:
    result = snapshot.result
    yield result.message
    if pending := len(having(snapshot.runs, "pending")):
        yield f"Runs that are still pending, and not counted: {pending}."
    if snapshot.predictions is None:
        return
    if rarer := min(result.p, 1 - result.p):
        reach = (result.interval[1] - result.interval[0]) / 2 / rarer
        size = f"{reach:.1%} of" if reach < 1 else f"{reach:.3g} times"
        advice = "" if result.converged else " Quote the interval rather than the estimate."
        yield f"The interval's half-width is {size} {'p' if result.p <= 0.5 else '1 - p'}.{advice}"
    if checks := sum(run.purpose.origin == "check" for run in having(snapshot.runs, "done")):
        yield f"Runs that looked for an unseen way of failing, far from all the others: {checks}."
    yield (
        "The interval allows for what the model of the simulator does not know, and for the error of summing "
        "over the inputs. It takes the simulator and the inputs' laws as right, and cannot vouch for a "
        "narrow failure region that no run came near."
    )
    yield "For a second opinion that does not rest on the model, run study.verify(simulator) in Python."


def _odds(p: float) -> str:
    rarer = min(p, 1 - p)
    if rarer > 0.1:
        return f"about {p:.0%} of parts"
    count = float(f"{1 / rarer:.2g}")
    return f"{'about' if p < 0.5 else 'all but'} 1 part in {count:{',.0f' if count < 1e15 else '.2g'}}"
