"""A text file of any size, a block at a time."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from .encodings import code_page_of, wide_encoding_of, without_colours

BLOCK = 1 << 20  # characters

Line = tuple[int, str]  # its number, from 1, and its text
Blocks = Callable[[], Iterator[str]]  # reads a file from its start


def read_blocks(path: Path, expected: tuple[str, ...] = ()) -> Iterator[str]:
    """The text with plain line ends and no colours. A block ends with a line, unless that is longer than it.

    Each block settles its own code page, so that a stray byte in a long log costs next to nothing. The
    `expected` texts, which may be patterns, show which letters the file should hold.
    """
    expected = tuple(re.findall(r"[^\x00-\x7f]+", " ".join(expected)))
    with path.open("rb") as file:
        wide = wide_encoding_of(file.read(1000))
    with path.open(encoding=wide or "latin-1", errors="replace", newline="") as file:
        while block := file.read(BLOCK):
            block += file.readline(BLOCK)
            if not (wide or block.isascii()):
                data = block.encode("latin-1")
                block = data.decode(code_page_of(data, expected), errors="replace")
            if "\r" in block:  # a CSV writer on Windows may double it
                block = block.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            yield without_colours(block.lstrip("\ufeff"))


def lines_of(blocks: Iterable[str], first: int = 1) -> Iterator[Line]:
    """The lines from number `first` on, without their ends. One of many megabytes is cut short."""
    number, rest = 1, ""
    for block in blocks:
        *whole, rest = (rest[: 16 * BLOCK] + block).split("\n")
        skipped = max(0, first - number)
        yield from enumerate(whole[skipped:], number + skipped)
        number += len(whole)
    if number >= first:
        yield number, rest.rstrip("\x1a\x00")


def shown(line: Line) -> str:
    """For a message: line 3, '0.3 250'."""
    text = re.sub(r" {2,}", " ", line[1].strip())
    return f"line {line[0]}, {text[:150] + '...' * (len(text) > 150)!r}"
