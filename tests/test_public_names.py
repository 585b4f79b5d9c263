"""Released names, arguments and flags stay. `python tests/test_public_names.py` adds new ones to the list."""

import importlib
import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from pathlib import Path

from tailsure.cli import main

LISTED = Path(__file__).parent / "data" / "public_names.txt"
PACKAGES = ["tailsure", "tailsure.plots", "strategies", "surrogate", "surrogate.designs", "benchmarks"]
ALSO_AT = [
    "tailsure.study.Study",
    "tailsure.problem.Problem",
    "tailsure.result.Result",
    "tailsure.solver.Solver",
]


def arguments(path, function):
    """A fact a line, so that a new optional argument removes none, and a new required one does."""
    with suppress(TypeError, ValueError):
        given = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
        required = [one.name for one in given if one.default is one.empty and one.kind != one.VAR_KEYWORD]
        yield f"{path} requires at most {len(required)}"
        for place, one in enumerate(given):
            yield f"{path}({one.name})"
            if one.kind == one.POSITIONAL_OR_KEYWORD:
                yield f"{path}({one.name}) at {place}"
            if one.name not in required:
                yield f"{path}({one.name}) is optional"


def facts_of(path):
    module, _, name = path.rpartition(".")
    thing = getattr(importlib.import_module(module), name)
    yield path
    if callable(thing):
        yield from arguments(path, thing)
    for owner in getattr(thing, "__mro__", ()):
        if owner.__module__.partition(".")[0] in PACKAGES:
            for member in (one for one in vars(owner) if not one.startswith("_")):
                yield f"{path}.{member}"
                if inspect.isroutine(method := getattr(thing, member)):
                    yield from arguments(f"{path}.{member}", method)


def help_of(*command):
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        main([*command, "--help"])
    return text.getvalue()


def facts():
    names = [f"{package}.{name}" for package in PACKAGES for name in importlib.import_module(package).__all__]
    found = {fact for path in names for fact in facts_of(path)} | {next(facts_of(path)) for path in ALSO_AT}
    for command in re.findall(r"^    ([a-z][a-z-]+)\b", help_of(), re.MULTILINE):
        flags = re.findall(r"(?:^  |, )(--?[a-z][a-z-]*)", help_of(command), re.MULTILINE)
        found |= {f"$ tailsure {command} {flag}" for flag in flags}
    return found


def still_true(fact, now):
    path, _, most = fact.partition(" requires at most ")
    return any(f"{path} requires at most {n}" in now for n in range(int(most) + 1)) if most else fact in now


def test_nothing_released_is_lost_and_nothing_new_is_unlisted():
    listed, now = LISTED.read_text(encoding="utf-8").splitlines(), facts()
    assert [fact for fact in listed if not still_true(fact, now)] == []
    assert sorted(now - set(listed)) == []


if __name__ == "__main__":
    old = LISTED.read_text(encoding="utf-8").splitlines() if LISTED.exists() else []
    LISTED.write_text("\n".join(sorted({*old, *facts()})) + "\n", encoding="utf-8")
