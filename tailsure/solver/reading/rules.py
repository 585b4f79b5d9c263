"""The user's description of where each output and derivative is, checked against the problem."""

import warnings
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from surrogate.choices import require_choice

from ...problem.failure import SOLE_OUTPUT
from ...simulation.call import Layout
from ..writing.deck import Deck
from .outputs import Rule


def _entries(table: Any, where: str) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise ValueError(f"{where} is {table!r}. Give a table with an entry for each name.")
    return table


def output_rules(outputs: Any, layout: Layout, deck: Deck) -> dict[str, Rule]:
    rules = {name: Rule.of(rule, f"outputs.{name}") for name, rule in _entries(outputs, "outputs").items()}
    if len(rules) == 1 and layout.outputs == (SOLE_OUTPUT,):
        rules = dict(zip(layout.outputs, rules.values(), strict=True))
    for name in layout.outputs:
        if name not in rules:
            raise ValueError(
                f"outputs has {list(rules)} but not {name!r}, which has a limit. Say where it is."
            )
        if (name in layout.arrays) != bool(rules[name].over):
            raise ValueError(
                f"outputs.{name} has over, but the problem takes it for one number. Give the Problem "
                f"over={{{name!r}: 'row'}}, or the rows' labels."
                if rules[name].over
                else f"{name!r} is an array, but outputs.{name} reads one number. Give it over, in place of "
                "any reduce or index."
            )
        file = rules[name].file
        copied = [one for one in (*deck.templates, *deck.files) if PurePath("/", one).match(f"/{file}")]
        if file in deck or copied:
            raise ValueError(
                f"outputs.{name} is read from {[*copied, file][0]}, which is also copied in, so a run that "
                "wrote nothing would seem to have worked. Have the solver write a new file."
            )
    for name in rules:
        if name not in layout.outputs:
            warnings.warn(
                f"outputs.{name} is never read, since no limit is on it. Give it one under failure, or "
                "delete it. To make a run count as crashed by what it printed, give require or forbid.",
                stacklevel=3,
            )
    return rules


def gradient_rules(gradients: Any, layout: Layout, outputs: list[str]) -> dict[tuple[str, str], Rule]:
    rules = {}
    for given, by_input in _entries(gradients, "gradients").items():
        output = (
            SOLE_OUTPUT if outputs == [SOLE_OUTPUT] else require_choice(given, outputs, "output in gradients")
        )
        for name, rule in _entries(by_input, f"gradients.{given}").items():
            require_choice(name, layout.names, f"input in gradients.{given}")
            rules[output, name] = Rule.of(rule, f"gradients.{given}.{name}")
            layout._packing.refuse("gradients", True)
            if rules[output, name].over:
                raise ValueError(f"gradients.{given}.{name} has over, but a derivative is one number.")
    return {pair: rule for pair, rule in rules.items() if pair[0] in layout.outputs}
