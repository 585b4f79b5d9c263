"""Text with {{name}} or {{name:format}} where an input's value goes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from surrogate.choices import require_choice

from ...text.blocks import read_blocks
from ...text.encodings import decode, encoding_of, read_bytes
from . import seeds
from .formats import render, render_name, require_room

_PLACEHOLDER = re.compile(r"\{\{[ \t]*([^{}\r\n]+?)[ \t]*\}\}")
_NEARBY = 100  # characters on each side of a placeholder that show how its line is laid out
_NUMBER = r"(?:\{\{|[-+]?\.?\d)"  # the start of one


@dataclass(frozen=True)
class Template:
    """A solver's input file, read once, so that editing it cannot change a study that is running."""

    text: str
    encoding: str
    mode: int

    @classmethod
    def read(cls, path: Path, names: tuple[str, ...]) -> "Template":
        data = read_bytes(path, "template")
        encoding = encoding_of(data, names)
        # Editors add byte-order marks and UTF-16, which solvers cannot read. A code page is left alone.
        written_as = "utf-8" if encoding.startswith("utf") else encoding
        return cls(decode(data, names), written_as, path.stat().st_mode & 0o777 | 0o600)

    def write(self, path: Path, values: Mapping[str, float | str], default_format: str | None) -> None:
        path.write_bytes(fill(self.text, values, default_format).encode(self.encoding))
        path.chmod(self.mode)


@dataclass(frozen=True)
class Placeholder:
    name: str
    own_format: str | None
    fixed: bool | None  # whether it stands in fixed columns, if that can be told
    place: str  # for a message


def is_a_template(path: Path) -> bool:
    """Whether a file of any size is text that holds a name in double braces."""
    try:
        for block in read_blocks(path):
            if "\0" in block:
                return False
            if any(re.match(r"[^\W\d]", match[1]) for match in _PLACEHOLDER.finditer(block)):
                return True
    except OSError as error:
        raise ValueError(f"Cannot read the template {path}: {error.strerror}.") from None
    return False


def fill(text: str, values: Mapping[str, float | str], default_format: str | None) -> str:
    def value_of(match: re.Match[str]) -> str:
        name, own_format = _split(match[1], list(values))
        if name not in values:
            return match[0]
        value = values[name]
        try:
            if isinstance(value, str):
                return render_name(value, own_format)
            chosen = own_format or (default_format if isinstance(value, float) else None)
            require_room([value], chosen, _in_fixed_columns(match), match[0])
            return render(value, chosen)
        except ValueError as error:
            raise ValueError(f"{match[0]}: {error}") from None

    return _PLACEHOLDER.sub(value_of, text)


def placeholders(text: str, names: Sequence[str], where: str) -> Iterator[Placeholder]:
    """The first of each kind in `text`. Raises ValueError on a misspelt name."""
    seen = set()
    for match in _PLACEHOLDER.finditer(text):
        name, own_format = _split(match[1], names)
        kind = name, own_format, _in_fixed_columns(match)
        if kind in seen or (name not in names and not name.isidentifier()):
            continue  # the latter are the solver's own braces, as in {{1, 2}}
        seen.add(kind)
        line = f", line {len(text[: match.end()].splitlines())}" if "\n" in text else ""
        place = f"{where}{line}, {match[0]}"
        try:
            require_choice(name, dict.fromkeys([*names, seeds.NAME]), "input")
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        yield Placeholder(*kind, place)


def _in_fixed_columns(match: re.Match[str]) -> bool | None:
    """Whether a wider value would run into another field or shift it. None if the line does not show."""
    text, (start, end) = match.string, match.span()
    before, after = text[max(0, start - _NEARBY) : start], text[end : end + _NEARBY]
    if before[-1:].isdigit() or before.endswith("}}") or re.match(_NUMBER, after):
        return True  # only its columns part it from its neighbour
    if (
        not (before or after)
        or before.rstrip(" \t").endswith(tuple("=,;:(["))
        or re.match(r" *[,;)\]]", after)
    ):
        return False
    return True if re.match(" {2,}" + _NUMBER, after) else None


def _split(content: str, names: Sequence[str]) -> tuple[str, str | None]:
    if content in names or ":" not in content:
        return content, None
    name, _, own_format = content.rpartition(":")
    return name.strip(), own_format.strip()
