"""Text with {{name}} or {{name:format}} where an input's value goes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from surrogate.choices import require_choice

from ...text.encodings import decode, encoding_of, read_bytes
from . import seeds
from .formats import render, render_name

_PLACEHOLDER = re.compile(r"\{\{[ \t]*([^{}\r\n]+?)[ \t]*\}\}")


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
    place: str  # for a message


def fill(text: str, values: Mapping[str, float | str], default_format: str | None) -> str:
    def value_of(match: re.Match[str]) -> str:
        name, own_format = _split(match[1], list(values))
        if name not in values:
            return match[0]
        value = values[name]
        try:
            if isinstance(value, str):
                return render_name(value, own_format)
            return render(value, own_format or (default_format if isinstance(value, float) else None))
        except ValueError as error:
            raise ValueError(f"{match[0]}: {error}") from None

    return _PLACEHOLDER.sub(value_of, text)


def placeholders(text: str, names: Sequence[str], where: str) -> Iterator[Placeholder]:
    """The first of each kind in `text`. Raises ValueError on a misspelt name."""
    seen = set()
    for match in _PLACEHOLDER.finditer(text):
        name, own_format = _split(match[1], names)
        if (name, own_format) in seen or (name not in names and not name.isidentifier()):
            continue  # the latter are the solver's own braces, as in {{1, 2}}
        seen.add((name, own_format))
        line = f", line {len(text[: match.end()].splitlines())}" if "\n" in text else ""
        place = f"{where}{line}, {match[0]}"
        try:
            require_choice(name, dict.fromkeys([*names, seeds.NAME]), "input")
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        yield Placeholder(name, own_format, place)


def _split(content: str, names: Sequence[str]) -> tuple[str, str | None]:
    if content in names or ":" not in content:
        return content, None
    name, _, own_format = content.rpartition(":")
    return name.strip(), own_format.strip()
