"""A design point as design codes state it: sensitivity factors, design values and partial factors."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from surrogate.arrays import as_count, as_number
from surrogate.choices import require_choice
from surrogate.inputs import Marginal

from ..snapshot import Snapshot
from .trust import inherited_warnings, predictions_of

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("alpha", "design_value", "characteristic_value", "factor")
_MINOR = 0.1  # of p: the other failure modes are worth a warning from this share on


def partial_factors(snapshot: Snapshot, fractiles: Any, mode: Any) -> "pd.DataFrame":
    """As `Study.partial_factors`."""
    import pandas as pd

    laws = dict(zip(snapshot.setup.input_names, snapshot.setup.space.marginals, strict=True))
    random = [name for name, law in laws.items() if not (law.constant or law.cases)]
    if not isinstance(fractiles, Mapping):
        raise ValueError(f"fractiles is {fractiles!r}. Give a dict such as {{{random[0]!r}: 0.05}}.")
    characteristic = {
        name: _characteristic(name, laws[require_choice(name, random, "random input")], fractile)
        for name, fractile in fractiles.items()
    }
    predictions = predictions_of(snapshot)
    if not (modes := predictions.modes.found) or predictions.assessment.flipped or not modes[0].beta > 0:
        raise ValueError(
            "There is no design point to take factors from, since failure is either out of reach or more "
            "likely than not. Take them from a design that is near its target, with what_if."
        )
    found, rows = modes[as_count(mode, "mode", least=0, most=len(modes) - 1)], {}
    for name, value, score in zip(laws, found.x.tolist(), found.scores.tolist(), strict=True):
        alpha, nominal = -score / found.beta, characteristic.get(name, math.nan)
        # A factor makes a value worse: it divides one that fails when small, and multiplies the other kind.
        ratio = value / nominal if value * nominal > 0 else math.nan
        rows[name] = alpha, value, nominal, 1 / ratio if alpha * value > 0 else ratio
    table = pd.DataFrame([rows[name] for name in random], pd.Index(random, name="input"), _COLUMNS)
    warnings = inherited_warnings(snapshot)
    if found.share < 1 - _MINOR:
        warnings += (
            f"This failure mode has {found.share:.0%} of p, and its factors do not guard against the others. "
            "Give mode= for each row of study.modes().",
        )
    table.attrs = {"beta": found.beta, "share": found.share, "warnings": warnings}
    return table


def _characteristic(name: str, law: Marginal, fractile: Any) -> float:
    if isinstance(fractile, str):
        require_choice(fractile, ["mean"], f"fractile of {name!r}")
        return float(law.law.mean())
    if not 0 < (level := as_number(fractile, f"The fractile of {name!r}")) < 1:
        raise ValueError(f"The fractile of {name!r} is {fractile!r}. Give a share such as 0.05, or 'mean'.")
    return float(law.from_score(np.array([special.ndtri(level)]))[0])
