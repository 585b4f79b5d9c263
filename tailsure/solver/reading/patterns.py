"""The matches of a user's pattern in a log of any size."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from ...text.blocks import BLOCK, Line
from .readings import Found, Unreadable, number_in

_BEHIND = 4096  # characters kept for a look-behind
_SHOWN = 120  # characters of a long line, on each side of a match
# Signs that a pattern could run on over any number of lines, or knows the ends of the file.
_FAR_REACHING = re.compile(
    r"\(\?[a-zA-Z]*[sx]|\\[ADWZ]|\[\^(?![^\]]*\\[ns])|\[(?=[^\]]*(?:\\[snx]|\n))[^\]]*(?:\\[Swd]|\w-.)"
)
_LINE_END, _REPEATED_GROUP = re.compile(r"\\[snx]|\n"), re.compile(r"(?<!\\)\)[*+{]")

_GOES_ON = re.compile(r"\.?\d|[eEdD][+-]?\d|(?<=\.\d)[+-]\d{3}(?![\d.])|(?<=\d\d)[+-]\d{3}(?![\d.])")
_BEGAN_EARLIER = re.compile(r"(?:\d\.?|\d\.?[eEdD][+-]?|(?<!\.)[\s=:]\.)\Z")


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


def matches(blocks: Iterable[str], pattern: str) -> Iterator[Match]:
    """As `re.finditer` gives on the whole text, of which only a few blocks are held if the pattern allows."""
    compiled = re.compile(pattern, re.MULTILINE)
    if _FAR_REACHING.search(pattern) or (_LINE_END.search(pattern) and _REPEATED_GROUP.search(pattern)):
        blocks = ["".join(blocks)]
    remaining = iter(blocks)
    text, offset, start, counted, line = next(remaining, ""), 0, 0, 0, 1
    while True:
        following = next(remaining, None)
        # A match that starts near the end may go on in the next block, so it waits for that.
        sure = len(text) + 1 if following is None else len(text) - BLOCK // 2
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


def last_match(blocks: Iterable[str], pattern: str) -> Match:
    for found in deque(matches(blocks, pattern), maxlen=1):
        return found
    raise Unreadable(f"nothing matches after = '{pattern}'")


def numbers(blocks: Iterable[str], pattern: str, beyond: int = 0) -> Iterator[Found]:
    """What the pattern's group holds, in each match whose group starts at offset `beyond` or later."""
    for one in matches(blocks, pattern):
        group = min(1, one.match.re.groups)
        start = max(one.match.start(group), one.match.start())
        if one.offset + start >= beyond:
            text, end = one.match.string, one.match.end(group)
            around = text[max(0, start - 4) : start], text[end : end + 8]
            yield Found(one.line_at(start), partial(_number, one.match[group] or "", *around, pattern))


def _number(text: str, before: str, after: str, pattern: str) -> float:
    value = number_in(text.strip().rstrip(",;"), set())
    if re.search(r"(?<!\\d)\{\d+\}", pattern):
        return value  # it counts characters, as fields that touch require
    goes_on = text[-1] in "0123456789." and _GOES_ON.match(text + after, len(text))
    comma = text.lstrip("+-").isdigit() and re.match(r",\d", after) and "," not in pattern
    sign = re.search(r"(?:^|[\s=:,;(\[])-\Z", before) and not re.search(r"-\]?[?*]?\(", pattern)
    if goes_on or comma or (text[0] in "0123456789." and (sign or _BEGAN_EARLIER.search(before))):
        raise Unreadable(
            f"the pattern takes {text!r}, which is only part of a number. Take it all with (\\S+)"
        )
    return value


def outer_groups(pattern: str) -> int:
    """How many of a valid pattern's groups lie in no other. A number's own parts are often groups."""
    count, captures = 0, []  # of each bracket that is open
    for token in re.findall(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<|\(\?|[()]", pattern, re.DOTALL):
        if token.startswith("("):
            count += token != "(?" and True not in captures
            captures.append(token != "(?")
        elif token == ")":
            del captures[-1:]
    return count
