"""Text with {{name}} or {{name:format}} where an input's value goes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from surrogate.choices import require_choice

from ..text.encodings import decode, encoding_of, read_bytes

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

    def write(self, path: Path, values: Mapping[str, float], default_format: str | None) -> None:
        path.write_bytes(fill(self.text, values, default_format).encode(self.encoding))
        path.chmod(self.mode)


def fill(text: str, values: Mapping[str, float], default_format: str | None) -> str:
    def value_of(match: re.Match[str]) -> str:
        name, own_format = _split(match[1], list(values))
        return render(values[name], own_format or default_format) if name in values else match[0]

    return _PLACEHOLDER.sub(value_of, text)


def render(value: float, number_format: str | None) -> str:
    """Without a format, the shortest text that reads back as exactly `value`."""
    if not number_format:
        return repr(value)
    try:
        return number_format % value if number_format.startswith("%") else format(value, number_format)
    except (TypeError, ValueError):
        raise ValueError(
            f"{number_format!r} is not a number format. Give one such as .8e or 12.5f."
        ) from None


def inputs_used(text: str, names: Sequence[str], where: str) -> set[str]:
    """The inputs that `text` mentions. Raises ValueError on a misspelt name or a bad format."""
    used = set()
    for match in _PLACEHOLDER.finditer(text):
        name, own_format = _split(match[1], names)
        if name not in names and not name.isidentifier():
            continue  # the solver's own braces, as in {{1, 2}}
        try:
            used.add(require_choice(name, names, "input"))
            render(1.0, own_format)
        except ValueError as error:
            line = f", line {len(text[: match.end()].splitlines())}" if "\n" in text else ""
            raise ValueError(f"{where}{line}, {match[0]}: {error}") from None
    return used


def _split(content: str, names: Sequence[str]) -> tuple[str, str | None]:
    if content in names or ":" not in content:
        return content, None
    name, _, own_format = content.rpartition(":")
    return name.strip(), own_format.strip()
