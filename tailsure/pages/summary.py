"""A study's answer, and how far to trust it, for a reader who knows nothing of the method."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..result import Result, interval_name
from ..result.digits import probability, supported, written
from ..simulation.runs import having
from ..snapshot import Snapshot, Verified

_STATES = {
    "converged": "The study is complete.",
    "target": "The study stopped once that was clear, without waiting for p to converge.",
    "negligible": "The study is complete. It found no failure within reach, so it gives only a bound.",
    "certain": "The study is complete. It found no safe point within reach, so it gives only a bound.",
    "crashes": "The study can do no better: the solver crashes in a region that matters to p.",
    "budget": "The study is not complete: it ran out of runs. Quote the interval, not the estimate.",
    "unfinished": "The study is not complete. Quote the interval, not the estimate.",
}


class Verdict(NamedTuple):
    tone: str  # "met", "unmet", "open", or "plain" for a complete study with no requirement
    headline: str
    detail: str


class Figure(NamedTuple):
    name: str
    value: str
    detail: str


def verdict(snapshot: Snapshot) -> Verdict:
    result, target, state = snapshot.result, snapshot.setup.target, _STATES[snapshot.result.reason]
    if result.provisional:
        state = "The study is not complete, and its interval is provisional: a failure mode may be unseen."
    doubted = bool(standing_objections(snapshot))
    if doubted:
        state = "A verification by new runs disagrees with this answer: see the evidence."
    if target is None:
        complete = result.reason in ("converged", "negligible", "certain") and not doubted
        return Verdict("plain" if complete else "open", "No requirement on p was stated.", state)
    required = f"Requirement: a failure probability of at most {written(target)}."
    if result.meets_target is None or doubted:
        return Verdict("open", f"{required} Not decided.", f"{_why_open(result, target)} {state}".strip())
    if result.meets_target:
        return Verdict("met", f"{required} Met.", f"The whole interval is below it. {state}")
    return Verdict("unmet", f"{required} Not met.", f"The whole interval is above it. {state}")


def _why_open(result: Result, target: float) -> str:
    low, high = result.interval
    if math.isnan(result.p) or result.meets_target is not None:
        return ""
    if low <= target <= high:
        return "The interval reaches both sides of it."
    return f"The whole interval is {'above' if low > target else 'below'} it, but that is not confirmed yet."


def standing_objections(snapshot: Snapshot) -> list[Verified]:
    """Verifications that disagreed, unless the study has since been given as many runs as they made."""
    calls = snapshot.result.calls
    return [one for one in snapshot.verifications if not one.agrees and calls < one.after + one.calls]


def figures(result: Result) -> list[Figure]:
    failed = f"{result.failed} crashed" if result.failed else ""
    runs, name = Figure("Simulator runs", str(result.calls), failed), "Failure probability p"
    if math.isnan(result.p):
        return [Figure(name, "no estimate yet", ""), runs]
    p, low, high = probability(result.p, result.interval)
    beta, least, most = supported(result.beta, result.beta_interval, most=3)
    index = "Reliability index β"
    if result.p <= 0:
        return [
            Figure(name, f"below {high}", "the surrogate finds no failure"),
            Figure(index, f"above {least}", ""),
            runs,
        ]
    if result.p >= 1:
        return [
            Figure(name, f"above {low}", "the surrogate finds only failure"),
            Figure(index, f"below {most}", ""),
            runs,
        ]
    return [
        Figure(name, p, f"{interval_name(result)}: {low} to {high}"),
        Figure("That is", _odds(result.p), ""),
        Figure(index, beta, f"{least} to {most}"),
        runs,
    ]


def trust(snapshot: Snapshot) -> Iterator[str]:
    result = snapshot.result
    yield result.message
    if pending := len(having(snapshot.runs, "pending")):
        yield f"Runs that are still pending, and not counted: {pending}."
    if snapshot.predictions is None:
        return
    if rarer := min(result.p, 1 - result.p):
        reach = (result.interval[1] - result.interval[0]) / 2 / rarer
        size = f"{reach:.0%} of" if 0.01 <= reach < 1 else f"{written(reach, 2)} times"
        yield f"The interval's half-width is {size} {'p' if result.p <= 0.5 else '1 - p'}."
    origins = [run.purpose.origin for run in having(snapshot.runs, "done")]
    if result.interval_kind == "sampling":
        yield (
            f"This is a confidence interval, from {origins.count('drawn')} runs of importance sampling. The "
            "surrogate only shaped the importance density, so the interval holds even if the surrogate is "
            "poor. About 1 such interval in 20 misses the true p."
        )
    else:
        yield (
            "This is a credibility interval, from a surrogate fitted to the runs. It allows for the "
            "uncertainty of the surrogate, even if all of its errors go the same way, so the true error is "
            "usually much smaller. It can miss p if the surrogate is confidently wrong, which the plots "
            "below help to detect."
        )
    yield (
        f"The runs have ruled out {math.floor(100 * (result.exploration or 0))}% of a set of hypothetical "
        "failure modes, each large enough to matter and giving no sign until it fails. A safe run inside "
        f"such a mode rules it out, and {origins.count('check')} exploration runs were made for that."
    )
    yield (
        "The simulator and the inputs' distributions are taken as right. No interval can vouch for a "
        "narrow failure region that no run came near."
    )
    yield from map(_verified, snapshot.verifications)
    if not snapshot.verifications:
        yield "No verification by new runs was made. tailsure verify, or study.verify, makes one."


def _verified(one: Verified) -> str:
    p, low, high = probability(one.p, one.interval)
    found = "agrees" if one.converged else "agrees, but has too few failing runs to say much"
    return (
        f"A verification by {one.calls} new runs, which does not rely on the surrogate being right, gave p "
        f"= {p} ({low} to {high}). It {found if one.agrees else 'DISAGREES'}, and was made after "
        f"{one.after} of the study's runs."
    )


def _odds(p: float) -> str:
    rarer = min(p, 1 - p)
    if rarer > 0.1:
        return f"{p:.0%} of realisations"
    count = float(f"{1 / rarer:.2g}")
    return f"{'' if p < 0.5 else 'all but '}1 in {f'{count:,.0f}' if count < 1e9 else written(count)}"
