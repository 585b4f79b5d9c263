"""The report's last part: how the answer was made, and all that is needed to make it again."""

import platform
import shlex
from collections import Counter
from collections.abc import Iterator
from importlib import metadata

from ..options import NAMES
from ..problem.problem import failure_table, input_tables, labelled
from ..simulation.runs import finished
from ..snapshot import Snapshot
from ..solver.running.command import Command, programs
from ..solver.running.verdicts import KINDS
from ..text.html import Table
from . import tables

_LIBRARIES = ("tailsure", "numpy", "scipy", "numba", "torch", "gpytorch", "botorch", "matplotlib")
_PURPOSES = {
    "design": "formed the initial design of experiments",
    "told": "were given to the study from outside",
    "criterion": "were chosen by the criterion, to narrow the interval most",
    "drawn": "were drawn by importance sampling",
    "check": "were exploration runs, which look for an unseen failure mode",
    "follow-up": "followed up a run that surprised the surrogate",
    "probe": "searched for a failure band, such as a resonance",
    "test": "tested a verdict or a bound where it would be wrong",
    "retry": "repeated a run, to see if it gave the same",
    "goal": "were made for another question, such as a curve",
    "goal_check": "checked the answer to such a question",
}


def account(snapshot: Snapshot) -> Iterator[str]:
    yield (
        "The simulator is too slow to run for every realisation of the inputs. So a surrogate, known as "
        "kriging, is fitted to its runs. For any values of the inputs it predicts the outputs, with their "
        "uncertainty. Integrating its probability of failure over the inputs' distributions gives p, at no "
        "cost in runs. Each new run goes where it is expected to reduce the uncertainty of p most."
    )
    if snapshot.result.interval_kind == "sampling":
        yield (
            "Here the surrogate's credibility interval was slow to narrow, as it is with many inputs, or "
            "with an output that is rough, noisy, or only pass or fail. So later runs were drawn by "
            "importance sampling, and p is the surrogate's estimate corrected by their results."
        )
    yield "The reliability index β is the number of standard deviations whose normal tail has probability p."


def sections(snapshot: Snapshot) -> dict[str, list[Table]]:
    """Those that have anything in them."""
    problem, counts = snapshot.problem, Counter(run.purpose.word for run in finished(snapshot.runs))
    limits = failure_table(problem)
    found = {
        "What the runs were for": [
            Table([(str(counts[origin]), text) for origin, text in _PURPOSES.items() if counts[origin]])
        ],
        "The surrogates": [Table(list(_models(snapshot)))],
        "The solver": _solver(snapshot),
        "The inputs in full": input_tables(problem),
        "The limits in full": [limits] * (len(limits.rows) > tables.MOST_LIMITS),
        "Settings": [_settings(snapshot)],
        "Versions": [_versions()],
        "Every run": tables.run_lists(problem, snapshot.runs),
        "The verifying runs": tables.run_lists(problem, snapshot.verifying),
    }
    return {title: kept for title, all_ in found.items() if (kept := [one for one in all_ if one.rows])}


def _models(snapshot: Snapshot) -> Iterator[tuple[str, str]]:
    if (predictions := snapshot.predictions) is None:
        return
    for number, name in enumerate(snapshot.setup.output_names):
        yield labelled(snapshot.problem, name), predictions.event_model.surrogates[number].description


def _solver(snapshot: Snapshot) -> list[Table]:
    if snapshot.solver is None:
        return [
            Table([("solver", "not recorded: a Python function, or results that were told to the study")])
        ]
    run = dict(snapshot.solver["run"])
    command = Command.of(run.pop("command"), run.pop("environment", None))
    names = dict.fromkeys(name for step in command.steps for name in programs(step) or step[:1])
    rows = [("program", ", ".join(names)), ("command", "\n".join(map(shlex.join, command.steps)))]
    rows += [("environment", f"{name}={value}") for name, value in command.env.items()]
    rows += [("number format", text) for text in [run.pop("format", None)] if text]
    for name in ("Slurm setup", *KINDS):
        rows += [(name, line) for line in run.pop(name, [])]
    for name, rule in snapshot.solver["read"].items():
        stated = (f"{key}: {value}" for key, value in rule.items() if (key, value) != ("index", -1))
        rows.append((name, "\n".join(stated)))
    title = (
        "SHA-256 (of a template: of its lines in UTF-8, with a line feed between them and none at the end)"
    )
    return [Table(rows), Table(list(run.items()), ("file", title))]


def _settings(snapshot: Snapshot) -> Table:
    rows = [(name, snapshot.options.describe(name)) for name in NAMES]
    budget = snapshot.budget or "none"
    return Table([*rows, ("budget", str(budget)), ("runs", tables.count_runs(snapshot.runs))])


def _versions() -> Table:
    installed = {
        one.name.lower(): one.version for name in _LIBRARIES for one in metadata.distributions(name=name)
    }
    return Table([*installed.items(), ("Python", platform.python_version())])
