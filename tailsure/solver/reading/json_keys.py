"""A value in a JSON file, or in the last JSON object of a log."""

import json
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

from ...text.blocks import Blocks, Line, lines_of
from ...text.numbers import Unreadable
from .patterns import matches
from .readings import Found, number_in

_TWICE = object()  # stands for a key that an object gives two values


class _NoKey(Unreadable):
    pass


def entries(blocks: Blocks, key: str, *, many: bool) -> Iterator[Found]:
    """The number at `key`. With `many`, each number of the list there, or that of each object in a log."""
    try:
        document, is_log = _document(blocks)
        value = _descend(document, key)
        if many and is_log and not isinstance(value, list):
            for line, one in _objects(lines_of(blocks())):
                if one is not None or f'"{key}"' in line[1]:
                    with suppress(_NoKey):  # an object about something else
                        yield Found(line, partial(_number, None if one is None else _descend(one, key), key))
            return
    except RecursionError:
        raise Unreadable("the JSON is nested too deeply") from None
    values = value if isinstance(value, list) else [value]
    if values[1:] and not many:
        raise Unreadable(f"key {key!r} holds a list of {len(values)}. Name one, as {key}[0], or give reduce")
    yield from (Found(None, partial(_number, one, key)) for one in values)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        found[key] = _TWICE if key in found and found[key] != value else value
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_int=float)


def _document(blocks: Blocks) -> tuple[Any, bool]:
    """The whole file's value, or else its last object, and whether it is such a log."""
    head = next(blocks(), "").lstrip()
    try:
        is_log = bool(head[_DECODER.raw_decode(head)[1] :].strip())
        flaw = "it goes on after its first value"
    except json.JSONDecodeError as error:  # near the end of the block, it may only have been cut off
        is_log, flaw = error.pos < len(head) // 2, str(error)
    if not is_log:
        try:
            return _DECODER.decode("".join(blocks())), False
        except json.JSONDecodeError as error:
            flaw = str(error)
    for last in deque(matches(blocks(), r"^\{"), maxlen=1):
        if (found := next(_objects(lines_of(blocks(), last.line_number)))[1]) is not None:
            return found, True
    raise Unreadable(f"the text is not JSON: {flaw}")


def _objects(lines: Iterable[Line]) -> Iterator[tuple[Line, Any]]:
    """Each that begins a line, or None if it is cut short."""
    held: list[Line] = []
    for line in chain(lines, [(0, "{")]):
        is_next = line[1].startswith("{")
        # It is tried each time that its length doubles, so that the log after it is not held.
        if held and (is_next or len(held).bit_count() == 1):
            try:
                yield held[0], _DECODER.raw_decode("\n".join(text for _, text in held))[0]
                held = []
            except json.JSONDecodeError:
                yield from [(held[0], None)] * is_next
        if is_next:
            held = [line]
        elif held:
            held.append(line)


def _descend(value: Any, key: str) -> Any:
    """A key such as a.b[0] goes down through objects and lists, unless it is itself a key."""
    for part in [key] if isinstance(value, dict) and key in value else re.findall(r"[^.\[\]]+", key):
        try:
            value = value[int(part)] if isinstance(value, list) else value[part]
        except (KeyError, IndexError, TypeError, ValueError):
            there = f", only {list(value)[:20]}" if isinstance(value, dict) else ""
            raise _NoKey(f"there is no key {key!r}{there}") from None
        if value is _TWICE:
            raise Unreadable(f"the key {part!r} is given twice, with different values")
    return value


def _number(value: Any, key: str) -> float:
    if isinstance(value, str):
        return number_in(value, set())
    if not isinstance(value, float):
        raise Unreadable(f"key {key!r} holds {json.dumps(value, default=str)[:60]}, which is not a number")
    return value
