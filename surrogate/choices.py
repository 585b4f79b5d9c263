"""The one error for a name that is not on a list."""

import difflib
from collections.abc import Iterable


def require_choice(value: object, choices: Iterable[str], what: str) -> str:
    """`value` if it is one of `choices`; otherwise a ValueError that suggests the nearest."""
    names = list(choices)
    if isinstance(value, str) and value in names:
        return value
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(value).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    raise ValueError(f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(names)}.")
