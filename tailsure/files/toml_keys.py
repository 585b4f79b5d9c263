"""Reading TOML, with errors that name the key."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from surrogate.choices import require_choice

from ..text.encodings import decode, read_bytes

_DEEPEST = 100  # far beyond any study, and well within what Python can recurse through


def read_toml(path: Path) -> dict[str, Any]:
    with suppress(RecursionError):
        document = _parse(path)
        level: list[Any] = [document]
        for _ in range(_DEEPEST):
            nested = (one.values() if isinstance(one, dict) else one for one in level)
            level = [one for values in nested for one in values if isinstance(one, dict | list)]
        if not level:
            return document
    raise ValueError(f"{path} nests its tables or lists more than {_DEEPEST} deep, which is the limit.")


def _parse(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", decode(read_bytes(path, "study file"))).rstrip("\x1a")
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(text.replace("\u00a0", " "))  # no-break spaces, pasted from a web page
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        raise ValueError(f"{path} is not valid TOML: {error}.\n  {line}{_hint(line)}".rstrip()) from None


def _hint(line: str) -> str:
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return "\nUse straight quotes, not a word processor's curly ones."
    if re.search(r'"[^"]*\\', line):
        return "\nPut text that has backslashes in 'single quotes'."
    if re.search(r"\d,\d|[=\s]\.\d|\d\.(?!\d)", line):
        return "\nWrite numbers with a decimal point and a digit on each side, as in 0.5."
    return ""


@contextmanager
def within(where: str) -> Iterator[None]:
    """Say where an error is."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def table(value: Any, allowed: Iterable[str] | None = None, required: Iterable[str] = ()) -> dict[str, Any]:
    """`value`, if it is a table with only `allowed` keys and all the `required` ones."""
    if not isinstance(value, dict):
        raise ValueError(f"It is {value!r}. Give a table, such as {{ key = value }}.")
    if allowed is not None:
        names = list(allowed)
        for key in value:
            require_choice(key, names, "key")
    for key in required:
        if key not in value:
            raise ValueError(f"The key {key!r} is missing.")
    return value
