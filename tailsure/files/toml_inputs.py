"""One line of [inputs]: a constant, a distribution, measurements to fit one to, or a random field."""

import difflib
import inspect
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scipy import stats

from surrogate.arrays import as_number
from surrogate.choices import require_choice
from surrogate.inputs import Law, laws

from ..problem import Conditional, Discrete, RandomField, fit_distribution
from .columns import read_measurements, read_points
from .toml_keys import table, within


def _discrete(**given: Any) -> Law:
    table(given, ["values", "probabilities"], ["values", "probabilities"])
    values, masses = given["values"], given["probabilities"]
    if not (isinstance(values, list) and isinstance(masses, list) and len(values) == len(masses)):
        raise ValueError(
            f"values is {values!r} and probabilities is {masses!r}. Give two lists of one length."
        )
    if any(isinstance(value, list | dict) or values.count(value) > 1 for value in values):
        raise ValueError(f"values is {values!r}. Give numbers or names, each once.")
    return Discrete(dict(zip(values, masses, strict=True)))


_LAWS: dict[str, Callable[..., Law]] = {**laws.BY_NAME, "discrete": _discrete}
_SCIPY_LAWS = {
    name: law
    for name, law in sorted(vars(stats).items())
    if isinstance(law, stats.rv_continuous | stats.rv_discrete)
}


def read_input(name: str, entry: Any, folder: Path) -> tuple[dict[str, Law], str | None]:
    """The inputs that the line makes, several for a field, and their unit. Files are in `folder`."""
    if isinstance(entry, int | float):
        return {name: as_number(entry, "The constant")}, None
    if not isinstance(entry, dict):
        raise ValueError(
            f'It is {entry!r}. Give a number, or {{ distribution = "normal", mean = 1, sd = 0.1 }}.'
        )
    given = {key: value for key, value in entry.items() if key not in ("unit", "field")}
    unit = entry.get("unit")
    if not isinstance(unit, str | None):
        raise ValueError(f'unit is {unit!r}. Give it as text, such as "kN".')
    law = _fitted(name, given, unit, folder) if "measurements" in given else _law(given)
    if "field" not in entry:
        return {name: law}, unit
    with within("field"):
        return _field(entry["field"], law, folder).inputs(name), None  # its terms are pure numbers


def _law(entry: dict[str, Any]) -> Law:
    if "value" in entry:
        return as_number(table(entry, ["value", "unit"])["value"], "value")
    keys = [key for key in ("distribution", "law") if key in entry]  # the second is its older name
    if len(keys) > 1:
        raise ValueError("It has both distribution and law, which mean the same. Keep distribution.")
    if not keys:
        parameters = inspect.signature(laws.LogNormal).parameters
        known = ["distribution", "value", "measurements", "unit", "field", *parameters, "low", "high"]
        table(entry, known, ["distribution"])
    given = dict(entry)
    name = str(given.pop(keys[0]))
    if name.startswith("scipy."):
        return _scipy_law(name.rpartition(".")[2], given)
    name = "discrete" if name.strip().lower() == "discrete" else laws.spelt(name)
    if name not in _LAWS and (family := _scipy_name(name)):
        raise ValueError(
            f"Unknown distribution {name!r}. Did you mean 'scipy.{family}', with scipy's parameters?"
        )
    make = _LAWS[require_choice(name, [*_LAWS, "scipy.NAME"], "distribution")]
    if make is _discrete:
        return make(**given)
    table(given, [*inspect.signature(make).parameters, "unit", "field"])
    return (
        Conditional(name, **given) if any(isinstance(one, str) for one in given.values()) else make(**given)
    )


def _scipy_name(name: str) -> str | None:
    """scipy's name for a distribution that is not a misspelling of one of ours: binom for "Binomial"."""
    stems = [stem for stem in _SCIPY_LAWS if len(stem) > 1 and name.lower().startswith(stem)]
    if difflib.get_close_matches(name.lower(), _LAWS, cutoff=0.7):
        stems = [stem for stem in stems if isinstance(_SCIPY_LAWS[stem], stats.rv_discrete)]
    return max(stems, key=len, default=None)


def _scipy_law(name: str, given: dict[str, Any]) -> Law:
    family = _SCIPY_LAWS[require_choice(name, _SCIPY_LAWS, "scipy distribution")]
    shapes = (family.shapes or "").replace(",", " ").split()
    table(given, [*shapes, "loc", *["scale"] * isinstance(family, stats.rv_continuous)], shapes)
    return family(**{k: v if v in (math.inf, -math.inf) else as_number(v, k) for k, v in given.items()})


def _fitted(name: str, given: dict[str, Any], unit: str | None, folder: Path) -> Law:
    values = table(given, ["measurements", "column", "sheet", "family", "unit", "field"])["measurements"]
    if isinstance(values, str):
        with within(values):
            column, sheet = str(given.get("column", name)), given.get("sheet")
            path = folder / os.path.expanduser(values)
            values = read_measurements(path, column, named="column" in given, sheet=sheet, unit=unit)
    elif isinstance(values, list):
        values = [as_number(value, "A measurement") for value in values]
    return fit_distribution(values, family=given.get("family"))


def _field(section: Any, law: Law, folder: Path) -> RandomField:
    keys = ["points", "columns", "sheet", "length", "explained", "kernel"]
    given = dict(table(section, keys, ["points"]))
    points, columns, sheet = given.pop("points"), given.pop("columns", None), given.pop("sheet", None)
    if isinstance(points, str):
        names = [str(one) for one in columns] if isinstance(columns, list) else columns and [str(columns)]
        with within(points):
            points = read_points(folder / os.path.expanduser(points), names or None, sheet=sheet)
    return RandomField(points, law, **given)
