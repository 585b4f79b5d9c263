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
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:1000:2], data[1:1000:2]
    for zeros, rest, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > rest.count(0):
            return encoding
    if _try(data, "utf-8") is not None:
        return "utf-8"
    names = [name.casefold() for name in expected if not name.isascii()]
    texts = {page: text.casefold() for page in _CODE_PAGES if (text := _try(data, page)) is not None}
    texts["utf-8"] = data.decode(errors="replace").casefold()  # with a stray byte from another editor
    found = {page: sum(name in text for name in names) for page, text in texts.items()}
    best = max(found, key=found.__getitem__)
    return best if found[best] or best == "cp1252" else "latin-1"


def without_colours(text: str) -> str:
    return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", text)


def _try(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
