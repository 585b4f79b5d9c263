"""The matches of a user's pattern in a log of any size."""

import heapq
import math
import pickle
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ...text.blocks import BLOCK, Blocks, Line, read_blocks
from ...text.numbers import Unreadable
from .readings import Found, number_in

THE_END = r"\Z"  # of the file, as `until`
_BEHIND = 4096  # characters kept for a look-behind
_SHOWN = 120  # characters of a long line, on each side of a match
# Signs that a pattern could run on over any number of lines, or knows the ends of the file.
_FAR_REACHING = re.compile(
    r"\(\?[a-zA-Z]*[sx]|\\[ADWZ]|\[\^(?![^\]]*\\[ns])|\[(?=[^\]]*(?:\\[snx]|\n))[^\]]*(?:\\[Swd]|\w-.)"
)
_LINE_END, _REPEATED_GROUP = re.compile(r"\\[snx]|\n"), re.compile(r"(?<!\\)\)[*+{]")
_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<\w+>|\(\?|[()]", re.DOTALL)

_SECONDS = 2  # of processor time for a block, where a sound pattern takes hundredths
_TRIAL = """import pickle, re, signal, sys
pattern, text, seconds = pickle.load(sys.stdin.buffer)
if hasattr(signal, "setitimer"): signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
for _ in re.finditer(pattern, text, re.MULTILINE): pass"""

_GOES_ON = re.compile(r"\.?[\d#]|[eEdD][+-]?\d|(?<=\.\d)[+-]\d{3}(?![\d.])|(?<=\d\d)[+-]\d{3}(?![\d.])")
_BEGAN_EARLIER = re.compile(r"(?:\d\.?|\d\.?[eEdD][+-]?|(?<!\.)[\s=:]\.)\Z")
_OFTEN_MISSED = r"\*{3,}|[-+]?(?i:nan|inf(?:inity)?)\b|(?<!\w)-\.?\d\S*"  # by a group such as ([\d.]+)


class Match(NamedTuple):
    match: re.Match[str]  # in a part of the text
    offset: int  # of that part
    line_number: int  # on which the match starts

    def line_at(self, position: int) -> Line:
        text = self.match.string
        earliest = max(0, position - _SHOWN)
        start = text.rfind("\n", earliest, position) + 1 or earliest
        number = self.line_number + text.count("\n", self.match.start(), position)
        return number, text[start : position + _SHOWN].partition("\n")[0]


def require_pattern(name: str, pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{name} {pattern!r} is not a regular expression: {error}.") from None


def first_line(path: Path, pattern: str) -> Line | None:
    """The line of the file on which the pattern first matches."""
    found = next(matches(read_blocks(path, (pattern,)), pattern), None)
    return found.line_at(found.match.start()) if found else None


def matches(blocks: Iterable[str], pattern: str) -> Iterator[Match]:
    """As `re.finditer` gives on the whole text, of which only a few blocks are held if the pattern allows.

    Raises ValueError if the search would not end. That is the pattern's fault, and not the run's.
    """
    compiled = re.compile(pattern, re.MULTILINE)
    if _FAR_REACHING.search(pattern) or (_LINE_END.search(pattern) and _REPEATED_GROUP.search(pattern)):
        blocks = ["".join(blocks)]
    remaining = iter(blocks)
    text, offset, start, counted, line = next(remaining, ""), 0, 0, 0, 1
    while True:
        following = next(remaining, None)
        # A match that starts near the end may go on in the next block, so it waits for that.
        sure = len(text) + 1 if following is None else len(text) - BLOCK // 2
        _require_an_end(pattern, text)
        for match in compiled.finditer(text, start):
            if match.start() >= sure:
                break
            line += text.count("\n", counted, match.start())
            counted, start = match.start(), match.end()
            yield Match(match, offset, line)
        if following is None:
            return
        start = max(start, sure)
        line += text.count("\n", counted, start)
        dropped = max(0, start - _BEHIND)
        text, offset, start = text[dropped:] + following, offset + dropped, start - dropped
        counted = start


def _require_an_end(pattern: str, text: str) -> None:
    """Try a pattern that could backtrack for ever in a subprocess, since a search cannot be interrupted."""
    if _REPEATED_GROUP.search(pattern) or len(re.findall(r"(?:\.|\\[wSWD]|\])[*+]", pattern)) > 3:
        seconds = _SECONDS * (1 + len(text) / BLOCK)
        with suppress(subprocess.TimeoutExpired):
            command, given = [sys.executable, "-ISc", _TRIAL], pickle.dumps((pattern, text, seconds))
            if not subprocess.run(command, input=given, timeout=10 * seconds).returncode:
                return
        raise ValueError(
            f"the pattern '{pattern}' takes too long to search. Its repeats can match the same text in many "
            r"ways, as (\w+\s*)+ can. Write such a part as [\w ]+, or leave it out."
        )


def span(blocks: Blocks, after: str | None, until: str | None, *, pages: bool = False) -> tuple[int, float]:
    """Offsets: from the last match of `after`, or the first if it heads `pages`, to the next of `until`."""
    first = last = 0
    for one in matches(blocks(), after) if after else ():
        last = one.offset + one.match.end()
        first = first or last
    if after and not last:
        raise Unreadable(f"nothing matches after = '{after}'")
    ends = (one.offset + one.match.start() for one in matches(blocks(), until or ""))
    end = next((end for end in ends if end >= last), None) if until not in (None, THE_END) else math.inf
    if end is None:
        raise Unreadable(f"nothing further down matches until = '{until}', so the output may be cut short")
    return first if pages else last, end


def numbers(blocks: Blocks, pattern: str, within: tuple[int, float] = (0, math.inf)) -> Iterator[Found]:
    """What the pattern's group holds, in each match whose group starts `within` these offsets.

    A line that would match but for stars or a NaN in the group's place counts too, and cannot be read.
    """

    def place(one: Match) -> int:
        return one.offset + one.match.start()

    found = heapq.merge(*(matches(blocks(), one) for one in (pattern, *_near_misses(pattern))), key=place)
    for _, (one, *_) in groupby(found, place):
        group = min(1, one.match.re.groups)
        start = max(one.match.start(group), one.match.start())
        if within[0] <= one.offset + start < within[1]:
            line, text, end = one.line_at(start), one.match.string, one.match.end(group)
            around = text[max(0, start - 4) : start], text[end : end + 8]
            if one.match.re.pattern == pattern:
                yield Found(line, partial(_number, one.match[group] or "", *around, pattern))
            elif not re.match(r"\s*\*.*\*\s*$", line[1]):  # a banner
                yield Found(line, partial(_missed, one.match[group]))


def _near_misses(pattern: str) -> Iterator[str]:
    """The pattern with stars, NaN or a negative number as its group, if it has words to identify a line."""
    for start, end in outer_groups(pattern)[:1]:
        before = re.sub(r"(?<!\\)(?:\\s| )[+*]?\Z", r"[ \\t]*", pattern[:start])  # stars fill their field
        if re.search(r"[^\W\d]", _TOKEN.sub("", pattern[:start] + pattern[end:])):
            with suppress(re.error):
                yield re.compile(f"{before}({_OFTEN_MISSED}){pattern[end:]}").pattern


def _missed(text: str) -> float:
    raise Unreadable(f"the pattern passes over {text!r}. If that can be a result, take it with (\\S+)")


def _number(text: str, before: str, after: str, pattern: str) -> float:
    value = number_in(text.strip().rstrip(",;"), set())
    if re.search(r"(?:(?<!\\)\.|\\S|\])\{\d+\}", pattern):
        return value  # it counts characters, as fields that touch require
    goes_on = text[-1] in "0123456789." and _GOES_ON.match(text + after, len(text))
    comma = text.lstrip("+-").isdigit() and re.match(r",\d", after) and "," not in pattern
    sign = re.search(r"(?:^|[\s=:,;(\[])-\Z", before) and not re.search(r"-\]?[?*]?\(", pattern)
    if goes_on or comma or (text[0] in "0123456789." and (sign or _BEGAN_EARLIER.search(before))):
        raise Unreadable(
            f"the pattern takes {text!r}, which is only part of a number. Take it all with (\\S+)"
        )
    return value


def outer_groups(pattern: str) -> list[tuple[int, int]]:
    """Where each group of a valid pattern is that lies in no other. A number's own parts are often groups."""
    spans: list[tuple[int, int]] = []
    starts: list[int | None] = []  # of each bracket that is open, if it captures
    for token in _TOKEN.finditer(pattern):
        if token[0].startswith("("):
            starts.append(None if token[0] == "(?" else token.start())
        elif token[0] == ")" and starts and (start := starts.pop()) is not None and set(starts) <= {None}:
            spans.append((start, token.end()))
    return spans
