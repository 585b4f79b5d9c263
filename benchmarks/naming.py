"""Looks up the problems, criteria and models that are named on the command line."""

import pkgutil
from collections.abc import Mapping, Sequence
from typing import Any

from . import markdown
from .problems.catalogue import GROUPS, PROBLEMS
from .trial import DEFAULT, KNOWN_CRITERIA


def problems(words: Sequence[str]) -> dict[str, Any]:
    return _expand(words, {**GROUPS, "all": list(PROBLEMS)})


def criteria(words: Sequence[str]) -> dict[str, Any]:
    return _expand(words, {"all": [name for name in KNOWN_CRITERIA if name != DEFAULT]})


def model(word: str | None) -> Any:
    if word is None or ":" not in word:
        return word
    found, *others = _load(word).values() or [None]
    if others or not callable(found):
        raise ValueError(f"The model {word!r} is not one function fit(x, y). Give one model to each run.")
    return found


def _expand(words: Sequence[str], groups: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for word in filter(None, ",".join(words).split(",")):
        named |= _load(word) if ":" in word else {name: name for name in groups.get(word, [word])}
    return named


def _load(word: str) -> Mapping[str, Any]:
    """module:name is an object, a class that needs no arguments, or a dict of objects by name."""
    try:
        found = pkgutil.resolve_name(word)
        found = found() if isinstance(found, type) else found
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise ValueError(
            f"Cannot load {word!r}: {error}. Write mine:thing for `thing` of mine.py in this folder."
        ) from None
    return found if isinstance(found, Mapping) else {word: found}


def listing() -> str:
    rows = [
        {
            "problem": name,
            "group": ", ".join(group for group, names in GROUPS.items() if name in names),
            "inputs": benchmark.problem.dimension,
            "outputs": len(benchmark.problem.outputs),
            "p": f"{benchmark.p:.4g}",
            "published calls": benchmark.published_calls or "",
            "origin": benchmark.origin,
        }
        for name, benchmark in PROBLEMS.items()
    ]
    return f"{markdown.table(rows)}\n\nCriteria: {', '.join(KNOWN_CRITERIA)}."
