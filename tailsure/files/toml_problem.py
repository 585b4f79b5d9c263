"""The tables [inputs], [correlation] and [failure]."""

import difflib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from surrogate.arrays import Array, as_number
from surrogate.choices import require_choice
from surrogate.inputs import laws

from ..problem import Problem
from ..problem.failure import Above, AllOf, Below, Outside
from .toml_keys import table, within

_LAWS: dict[str, Callable[..., laws.Law]] = {
    "normal": laws.Normal,
    "lognormal": laws.LogNormal,
    "gumbel": laws.Gumbel,
    "weibull": laws.Weibull,
    "uniform": laws.Uniform,
    "truncated_normal": laws.TruncatedNormal,
}
_SCIPY_LAWS = {name: law for name, law in sorted(vars(stats).items()) if isinstance(law, stats.rv_continuous)}


def read_problem(document: dict[str, Any]) -> Problem:
    inputs = _entries(document["inputs"], "inputs", _law)
    failure = _entries(document["failure"], "failure", _rule)
    correlation = _correlation(document["correlation"], list(inputs)) if "correlation" in document else None
    return Problem(inputs, failure, correlation=correlation)


def _entries(section: Any, where: str, read: Callable[[Any], Any]) -> dict[str, Any]:
    with within(where):
        if not table(section):
            raise ValueError("It is empty. Give at least one entry.")
    entries = {}
    for name, entry in section.items():
        with within(f"{where}.{name}"):
            entries[name] = read(entry)
    return entries


def _law(entry: Any) -> laws.Law:
    if "law" not in table(entry):
        table(entry, ["law", "mean", "sd", "low", "high"], ["law"])
    name, given = str(entry["law"]), {key: value for key, value in entry.items() if key != "law"}
    if name.startswith("scipy."):
        return _scipy_law(name.rpartition(".")[2], given)
    spellings = {known.replace("_", ""): known for known in _LAWS}  # LogNormal, log-normal, ...
    name = spellings.get("".join(filter(str.isalpha, name.lower())), name)
    if name not in _LAWS and (family := _scipy_name(name)):
        raise ValueError(f"Unknown law {name!r}. Did you mean 'scipy.{family}', with scipy's parameters?")
    make = _LAWS[require_choice(name, [*_LAWS, "scipy.NAME"], "law")]
    return make(**given)


def _scipy_name(name: str) -> str | None:
    """scipy's name for a law that is not a misspelling of one of ours: expon for "Exponential"."""
    if difflib.get_close_matches(name.lower(), _LAWS, cutoff=0.7):
        return None
    stems = [stem for stem in _SCIPY_LAWS if len(stem) > 1 and name.lower().startswith(stem)]
    return max(stems, key=len, default=None)


def _scipy_law(name: str, given: dict[str, Any]) -> laws.Law:
    family = _SCIPY_LAWS[require_choice(name, _SCIPY_LAWS, "continuous scipy law")]
    shapes = (family.shapes or "").replace(",", " ").split()
    table(given, [*shapes, "loc", "scale"], shapes)
    return family(**{k: v if v in (math.inf, -math.inf) else as_number(v, k) for k, v in given.items()})


def _rule(entry: Any) -> Above | Below | Outside | AllOf:
    keys = set(table(entry, ["above", "below", "outside", "all_of"]))
    if keys == {"all_of"}:
        return AllOf(_entries(entry["all_of"], "all_of", _rule))
    if keys == {"outside"}:
        if not isinstance(entry["outside"], list) or len(entry["outside"]) != 2:
            raise ValueError(f"outside is {entry['outside']!r}. Give [low, high].")
        return Outside(*entry["outside"])
    if not keys or not keys <= {"above", "below"}:
        raise ValueError("Give above, below, both of them, outside = [low, high], or all_of.")
    limits = {key: as_number(value, key) for key, value in entry.items()}
    if len(limits) == 2:
        return Outside(limits["below"], limits["above"])
    return Above(limits["above"]) if "above" in limits else Below(limits["below"])


def _correlation(section: Any, names: list[str]) -> Array:
    matrix = np.full((len(names), len(names)), np.nan)
    with within("correlation"):
        table(section, names)
    for first, partners in section.items():
        with within(f"correlation.{first}"):
            for second, value in table(partners, [name for name in names if name != first]).items():
                i, j = names.index(first), names.index(second)
                if not abs(as_number(value, second)) < 1:
                    raise ValueError(f"{second} is {value}. Give a number between -1 and 1.")
                if not np.isnan(matrix[i, j]) and matrix[i, j] != value:
                    raise ValueError(
                        f"{second} is {value}, but {second}.{first} is {matrix[i, j]}. Keep one."
                    )
                matrix[i, j] = matrix[j, i] = value
    return np.nan_to_num(matrix) + np.eye(len(names))
