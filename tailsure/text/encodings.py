"""Users' text files, in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western Europe first. The others are chosen only when they spell a name that the file must hold.
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950, 850)),
    "mac_roman",
    "latin-1",
)


def read_bytes(path: Path, what: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"Cannot read the {what} {path}: {error.strerror}.") from None


def write_whole(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.part")  # so that a full disk leaves the old file whole
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise OSError(f"Cannot write {path}: {error.strerror}.") from None


def decode(data: bytes, expected: tuple[str, ...] = ()) -> str:
    """The text, without a byte-order mark. `expected` names settle which legacy code page it is in."""
    return data.decode(encoding_of(data, expected), errors="replace").lstrip("\ufeff")


def encoding_of(data: bytes, expected: tuple[str, ...] = ()) -> str:
    return wide_encoding_of(data) or code_page_of(data, expected)


def wide_encoding_of(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:1000:2], data[1:1000:2]
    for zeros, rest, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > rest.count(0):
            return encoding
    return None


def code_page_of(data: bytes, expected: tuple[str, ...]) -> str:
    """UTF-8, or else the code page in which the text holds the most of the `expected` names."""
    if _try(data, "utf-8") is not None:
        return "utf-8"
    names = [name.casefold() for name in expected if not name.isascii()]

    def count(text: str) -> int:
        return sum(map(text.casefold().__contains__, names))

    pages = _CODE_PAGES if names else _CODE_PAGES[:1]
    found = {page: count(text) for page in pages if (text := _try(data, page)) is not None}
    found["utf-8"] = count(data.decode(errors="replace"))  # with a stray byte from another editor
    best = max(found, key=found.__getitem__)
    return best if found[best] or best == "cp1252" else "latin-1"


def without_colours(text: str) -> str:
    return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", text)


def _try(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
