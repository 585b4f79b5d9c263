"""The tables of the report's first page: the limits, the inputs, the failure modes, and what to change."""

import math
from typing import NamedTuple

import numpy as np

from strategies.answers.modes import Mode
from strategies.events import Group
from strategies.events import limits as limits_in

from ..answers.remedies import Redesign, Remedy, remedies
from ..answers.rows import Place, places
from ..answers.trust import surrogate_warning
from ..problem import tables as problem_tables
from ..problem.problem import failure_table
from ..result.digits import probability, supported, written
from ..snapshot import Snapshot
from ..text.html import Table
from .tables import MOST_LIMITS

# What a sheet has room for.
_MOST_INPUTS, _MOST_MODES, _MOST_NAMED = 20, 6, 3
_MOST_PLACES, _STRETCHES = 6, 10
_UNUSUAL = 0.3  # of the most unusual input's normal score, for another to be named beside it
_SIDES = {"high": "high", "low": "low", "extreme": "at either end", "central": "in the middle"}
_CHANGES = (
    *("input", "importance", "fails when"),
    *("p if its mean moves", "p if its sd is halved", "mean that just meets the requirement"),
)


class Part(NamedTuple):
    table: Table
    notes: list[str]


def limits(snapshot: Snapshot) -> list[str]:
    texts = [row[1] for row in failure_table(snapshot.problem).rows]
    if len(texts) <= MOST_LIMITS:
        return texts
    # Each is a component of the series system, and those with the largest shares of p come first.
    shares, names, event = snapshot.result.shares, snapshot.setup.output_names, snapshot.setup.event
    assert isinstance(event, Group)
    sizes = [max(shares.get(names[one.output], 0.0) for one in limits_in(part)) for part in event.parts]
    worst = np.argsort(np.negative(sizes), kind="stable")[: MOST_LIMITS - 1]
    return [
        *(texts[k] for k in worst),
        f"any of {len(texts) - len(worst)} other limits, which the method lists, is violated",
    ]


def where(snapshot: Snapshot) -> Part:
    """The rows of the arrays at which failure happens, worst first."""
    found = places(snapshot, _STRETCHES) if snapshot.predictions and snapshot.problem._packing.axes else []
    shown = [place for place in found[:_MOST_PLACES] if place.share >= 0.005] or found[:_MOST_PLACES]
    rows = [
        (one.output, _stretch(one), f"{one.share:.0%}" if one.share >= 0.005 else "under 1%") for one in shown
    ]
    notes = [
        "Each failure is counted at its array's worst row. These shares are rough, and have no interval."
    ]
    if rest := found[len(shown) :]:
        notes.append(f"Other rows have {min(sum(place.share for place in rest), 1):.0%} of p together.")
    notes.append("For p at each row, use tailsure answer --profile, or study.profile.")
    return Part(Table(rows, ("output", "worst at", "share of p")), notes if rows else [])


def _stretch(place: Place) -> str:
    first, last = (f"{one:.4g}" if isinstance(one, float) else str(one) for one in (place.first, place.last))
    return f"{place.axis} {first}" + f" to {last}" * (place.first != place.last)


def _share(share: float, error: float) -> str:
    """With ± its error, or as a range if the error is large or would take it past 100%."""
    if error < 0.005:
        return f"{share:.0%}"
    if error > share / 2 or share + error > 1.005:
        low, high = f"{max(share - error, 0):.0%}", f"{min(share + error, 1):.0%}"
        return f"{share:.0%} ({low} to {high})"
    return f"{share:.0%} ± {error:.0%}"


def inputs(snapshot: Snapshot) -> Part:
    problem, names = snapshot.problem, snapshot.problem.names
    rows = problem_tables.inputs(names, problem.space, problem.units).rows
    notes = []
    if len(rows) > _MOST_INPUTS:
        notes.append(f"These are the first {_MOST_INPUTS} of {len(rows)}. The method section lists them all.")
    if problem.correlation is not None or problem._dependence.copulas:
        notes.append("Some inputs depend on each other, as the method section states.")
    return Part(Table([row[:2] for row in rows[:_MOST_INPUTS]]), notes)


def modes(snapshot: Snapshot) -> Part:
    predictions = snapshot.predictions
    if predictions is None or not predictions.modes.found:
        reason = (
            "There are too few runs to tell."
            if predictions is None
            else "The surrogate shows no failure mode within reach."
        )
        return Part(Table([]), [reason])
    found, flipped = predictions.modes.found, predictions.assessment.flipped
    rows = [_mode_row(snapshot, number, mode) for number, mode in enumerate(found[:_MOST_MODES], 1)]
    notes = ["β is the design point's distance from the origin of standard normal space."]
    if flipped:
        notes.append("Most realisations fail, so the design point shown is the most probable safe point.")
    if rest := found[_MOST_MODES:]:
        notes.append(
            f"{len(rest)} smaller failure modes have {sum(mode.share for mode in rest):.0%} of p together."
        )
    if not predictions.modes.complete:
        notes.append(
            "There are more failure modes than were found. Each of the others is counted with the nearest "
            "one."
        )
    notes += filter(None, [surrogate_warning(snapshot)])
    header = ("mode", "share of p", "β", "limit violated", "design point (main inputs)")
    return Part(Table(rows, header), notes)


def changes(snapshot: Snapshot) -> Part:
    found = remedies(snapshot) if snapshot.predictions else []
    if not found:
        return Part(
            Table([]),
            ["Nothing can be said until the surrogate predicts both a failure region and a safe region."],
        )
    rows = [(*_change(snapshot, one), _on_target(snapshot, one)) for one in found]
    filled = [column for column in range(len(_CHANGES)) if any(row[column] for row in rows)]
    header, *rows = (tuple(row[column] for column in filled) for row in (_CHANGES, *rows))
    note = (
        "Each change is made alone, and is predicted by the surrogate with no new run. The 95% interval is "
        "in brackets. Confirm a new design with tailsure what-if, or study.what_if."
    )
    return Part(Table(rows, header), [note])


def _mode_row(snapshot: Snapshot, number: int, mode: Mode) -> tuple[str, ...]:
    setup, sizes = snapshot.setup, np.abs(mode.scores)
    named = [j for j in np.argsort(-sizes, kind="stable")[:_MOST_NAMED] if sizes[j] >= _UNUSUAL * sizes.max()]
    point = []
    for j in named:
        name, law = setup.input_names[j], setup.space.marginals[j]
        if law.cases:
            point.append(f"{name} is {problem_tables.value_text(law, mode.x[j])}")
        else:
            side = "high" if mode.scores[j] > 0 else "low"
            point.append(f"{name} {side} ({_amount(snapshot, name, _like_input(snapshot, name, mode.x[j]))})")
    error = max(mode.beta_error, 0.01)
    return (
        str(number),
        _share(mode.share, mode.share_error),
        supported(mode.beta, (mode.beta - error, mode.beta + error), most=3)[0],
        " and ".join(setup.output_names[output] for output in mode.outputs) or "the solver crashes",
        ", ".join(point),
    )


def _change(snapshot: Snapshot, one: Remedy) -> tuple[str, ...]:
    moved = tightened = ""
    if one.moved:
        mean = _amount(snapshot, one.name, _like_input(snapshot, one.name, one.moved.mean))
        moved = f"to {mean}, same {one.held}: {_outcome(one.moved)}"
    if one.tightened:
        tightened = _outcome(one.tightened)
    cases = snapshot.setup.space.marginals[snapshot.setup.input_names.index(one.name)].cases
    return one.name, f"{one.importance:.0%}", "in some cases" if cases else _SIDES[one.side], moved, tightened


def _outcome(redesign: Redesign) -> str:
    p, low, high = probability(redesign.p, redesign.interval, most=2)
    return f"below {high}" if redesign.p <= 0 else f"{p}\n({low} to {high})"


def _on_target(snapshot: Snapshot, one: Remedy) -> str:
    if one.on_target is None:
        return ""
    if math.isnan(one.on_target.value):
        return "none found"
    value, low, high = supported(one.on_target.value, one.on_target.interval, most=4)
    return f"{_amount(snapshot, one.name, value)}, same {one.held}\n({low} to {high})"


def _like_input(snapshot: Snapshot, name: str, value: float) -> str:
    """To about a tenth of the input's spread, however small that is beside its value."""
    law = snapshot.setup.space.marginals[snapshot.setup.input_names.index(name)]
    if law.discrete:
        return written(value)
    step = law.spread / 10
    return written(round(value, -math.floor(math.log10(step))))


def _amount(snapshot: Snapshot, name: str, number: str) -> str:
    unit = snapshot.problem.units.get(name)
    return f"{number}\u00a0{unit}" if unit else number
