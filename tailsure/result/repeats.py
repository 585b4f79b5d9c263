"""Merges a warning that is repeated for many outputs into one."""

import re
from collections.abc import Collection, Iterable

_NAMED = 5  # other outputs that a warning lists
_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:e[-+]?\d+)?")
_OUTPUT = re.compile(r"""(?<=utput )(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")


def said_once(warnings: Iterable[str], outputs: Collection[str]) -> tuple[str, ...]:
    """Those that differ only by their output and their numbers become the first, which names the others."""
    known, alike = set(map(repr, outputs)), dict[str, list[tuple[str, str]]]()
    for warning in dict.fromkeys(warnings):
        name = next((one for one in _OUTPUT.findall(warning) if one in known), "")
        kind = _NUMBER.sub("", warning.replace(name, "")) if name else warning
        alike.setdefault(kind, []).append((warning, name))
    return tuple(first + _likewise([name for _, name in others]) for (first, _), *others in alike.values())


def _likewise(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
    return f" The same warning applies to {', '.join(names[:_NAMED])}{more}." if names else ""
