"""A value in a JSON file, or in the last JSON object of a log."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from ...text.blocks import lines_of
from .patterns import matches
from .readings import Found, Unreadable, number_in

Blocks = Callable[[], Iterator[str]]  # reads the file from its start

_TWICE = object()  # stands for a key that an object gives two values


def entries(blocks: Blocks, key: str, *, many: bool) -> list[Found]:
    """The number at `key`, or with `many` each number of the list there."""
    try:
        value = _descend(_document(blocks), key)
    except RecursionError:
        raise Unreadable("the JSON is nested too deeply") from None
    if not isinstance(value, list):
        value = [value]
    elif len(value) > 1 and not many:
        raise Unreadable(
            f"key {key!r} holds a list of {len(value)}. Name one, as in {key}[0], or give reduce"
        )
    return [Found(None, partial(_number, one, key)) for one in value]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        found[key] = _TWICE if key in found and found[key] != value else value
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_int=float)


def _document(blocks: Blocks) -> Any:
    head = next(blocks(), "").lstrip()
    try:
        is_log = bool(head[_DECODER.raw_decode(head)[1] :].strip())
        flaw = "it goes on after its first value"
    except json.JSONDecodeError as error:  # near the end of the block, it may only have been cut off
        is_log, flaw = error.pos < len(head) // 2, str(error)
    if not is_log:
        try:
            return _DECODER.decode("".join(blocks()))
        except json.JSONDecodeError as error:
            flaw = str(error)
    for last in deque(matches(blocks(), r"^\{"), maxlen=1):
        lines, tried = [], 0
        for _, line in lines_of(blocks(), last.line_number):
            lines.append(line)
            if len(lines) > 2 * tried:  # so that the log after it is not held
                tried = len(lines)
                with suppress(json.JSONDecodeError):
                    return _DECODER.raw_decode("\n".join(lines))[0]
        with suppress(json.JSONDecodeError):
            return _DECODER.raw_decode("\n".join(lines))[0]
    raise Unreadable(f"the text is not JSON: {flaw}")


def _descend(value: Any, key: str) -> Any:
    """A key such as a.b[0] goes down through objects and lists, unless it is itself a key."""
    for part in [key] if isinstance(value, dict) and key in value else re.findall(r"[^.\[\]]+", key):
        try:
            value = value[int(part)] if isinstance(value, list) else value[part]
        except (KeyError, IndexError, TypeError, ValueError):
            there = f", only {list(value)[:20]}" if isinstance(value, dict) else ""
            raise Unreadable(f"there is no key {key!r}{there}") from None
        if value is _TWICE:
            raise Unreadable(f"the key {part!r} is given twice, with different values")
    return value


def _number(value: Any, key: str) -> float:
    if isinstance(value, str):
        return number_in(value, set())
    if not isinstance(value, float):
        raise Unreadable(f"key {key!r} holds {json.dumps(value, default=str)[:60]}, which is not a number")
    return value
