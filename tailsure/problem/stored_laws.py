"""Any input distribution as JSON, without pickle.

One of scipy.stats is stored by its name and parameters, and a histogram by its bins. Any other, such as a
mixture or a user's subclass, is stored as a table of its quantiles, or if it is discrete, of its values.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import stats

from surrogate.arrays import Array
from surrogate.inputs import Law, Marginal
from surrogate.inputs.conditional import Conditional
from surrogate.inputs.conditioning import Unconditional
from surrogate.inputs.discrete import Atoms, Constant, Discrete, is_discrete
from surrogate.inputs.fields import Origin, Term
from surrogate.inputs.measured import FittedLaw
from surrogate.inputs.tabulated import Tabulated
from surrogate.inputs.wrappers import marked, parameters, stated_by

_SCORES = np.linspace(-8, 8, 1025)  # part of the format


def law_to_json(law: Law) -> dict[str, Any]:
    if isinstance(law, _Tabulated):
        return law.saved
    if isinstance(law, Unconditional):
        return law_to_json(law.stated)
    if isinstance(law, Conditional):
        numbers = {key: _to_json(one) for key, one in law.parameters.items() if not isinstance(one, str)}
        texts = {key: one for key, one in law.parameters.items() if isinstance(one, str)}
        return {"conditional": law.distribution, "expressions": texts, "parameters": numbers}
    if isinstance(law, Term):
        return {"field": asdict(law.origin)}
    if isinstance(law, FittedLaw):
        return {**law_to_json(law._law), "family": law.family, "measurements": law.measurements.tolist()}
    if isinstance(law, Constant):
        return {"constant": float(law)}
    if isinstance(law, Discrete) and law.names:
        return {
            "values": law.dist.xk.tolist(),
            "probabilities": law.dist.pk.tolist(),
            "cases": list(law.names),
        }
    family: Any = getattr(law, "dist", law)
    if type(family) is stats.rv_histogram:
        arguments = _parameters(law) if family is not law else {"loc": 0.0, "scale": 1.0}
        heights, edges = family._hpdf[1:-1], family._hbins  # scipy has no public way to get them back
        return {"histogram": heights.tolist(), "edges": edges.tolist(), "parameters": arguments}
    name = getattr(family, "name", None)
    ours = isinstance(name, str) and type(getattr(stats, name, None)) is type(family)
    if ours and not any(map(np.ndim, parameters(law).values())):  # poisson_binom takes a list
        width = {"stated_by": stated_by(law)} if stated_by(law) else {}
        return {"scipy": name, "parameters": _parameters(law), **width}
    if is_discrete(law):
        atoms = Atoms.of(law)
        return {"values": atoms.values.tolist(), "probabilities": atoms.masses.tolist()}
    with np.errstate(all="ignore"):
        quantiles = Marginal(law).from_score(_SCORES)
    return {"class": type(family).__name__, "quantiles": [_to_json(value) for value in quantiles]}


def law_from_json(saved: Mapping[str, Any]) -> Law:
    if "quantiles" in saved:
        return _Tabulated(dict(saved))
    if "field" in saved:
        return Term(Origin(**saved["field"]))
    if "constant" in saved:
        return Constant(saved["constant"])
    if "values" in saved:
        return Discrete(dict(zip(saved.get("cases", saved["values"]), saved["probabilities"], strict=True)))
    given = {name: float(value) for name, value in saved["parameters"].items()}
    if "conditional" in saved:
        return Conditional(saved["conditional"], **saved["expressions"], **given)
    if "histogram" in saved:
        return stats.rv_histogram((saved["histogram"], saved["edges"]), density=True)(**given)
    family = getattr(stats, saved["scipy"], None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            f"The stored study uses the distribution {saved['scipy']!r}, which this scipy lacks."
        )
    if "measurements" in saved:
        fitted = FittedLaw(np.array(saved["measurements"]), saved["family"])
        fitted._law = family(**given)  # as it was fitted then, to the last digit
        return fitted
    return marked(family(**given), saved.get("stated_by"))


def same_law(a: Mapping[str, Any], b: Mapping[str, Any]) -> bool:
    """Equal but for the last digits, which may differ from one machine or scipy to the next."""
    differing = (a.keys() ^ b.keys()) - {"stated_by"}  # which changes no run, and older studies lack
    if differing or any(a.get(key) != b.get(key) for key in ("scipy", "cases", "constant")):
        return False
    if "conditional" in a:
        return _without_spaces(a) == _without_spaces(b)
    if "measurements" in a:  # the fit's last digits may differ
        return (a["family"], a["measurements"]) == (b["family"], b["measurements"])
    if "field" in a:
        return _same_term(Origin(**a["field"]), Origin(**b["field"]))
    first, second = _numbers(a), _numbers(b)
    if "quantiles" in a:
        middle = np.abs(_SCORES) <= 5
        spread = np.ptp(first[np.abs(_SCORES) <= 1])
        return np.allclose(first[middle], second[middle], rtol=1e-12, atol=1e-7 * spread, equal_nan=True)
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-11, atol=0)


def _without_spaces(saved: Mapping[str, Any]) -> dict[str, Any]:
    return {**saved, "expressions": {key: "".join(one.split()) for key, one in saved["expressions"].items()}}


def _same_term(a: Origin, b: Origin) -> bool:
    return (
        (a.name, a.points, a.terms, a.number) == (b.name, b.points, b.terms, b.number)
        and np.allclose(a.quantiles, b.quantiles, rtol=0, atol=1e-7 * np.ptp(a.quantiles))
        and np.allclose(a.fingerprint, b.fingerprint, rtol=1e-7, atol=1e-7)
    )


def describe_law(saved: Mapping[str, Any]) -> str:
    if "field" in saved or "conditional" in saved:
        return repr(law_from_json(saved))
    if "measurements" in saved:
        values = saved["measurements"]
        return (
            f"a {saved['family']} distribution fitted to {len(values)} measurements of mean "
            f"{np.mean(values):.10g}"
        )
    if "constant" in saved or "values" in saved:
        return f"{law_from_json(saved)!r:.200}"
    if "scipy" not in saved:
        low, median, high = law_from_json(saved).ppf([0.05, 0.5, 0.95])
        kind = saved.get("class", "histogram")
        return f"a {kind} with median {median:.10g} and 90% within [{low:.10g}, {high:.10g}]"
    law = law_from_json(saved)
    if saved["scipy"] in ("norm", "lognorm", "gumbel_r", "weibull_min") and (
        "scale" in saved["parameters"] and (len(saved["parameters"]) == 2 or not saved["parameters"]["loc"])
    ):
        return f"{saved['scipy']}(mean={law.mean():.12g}, sd={law.std():.12g})"  # as users give these
    return f"{saved['scipy']}({', '.join(f'{key}={value:.12g}' for key, value in law.kwds.items())})"


def _parameters(law: Law) -> dict[str, float | str]:
    return {name: _to_json(value) for name, value in parameters(law).items()}


def _to_json(value: float) -> float | str:
    return float(value) if np.isfinite(value) else str(float(value))


def _numbers(saved: Mapping[str, Any]) -> Array:
    lists = (saved.get(key, ()) for key in ("quantiles", "histogram", "edges", "values", "probabilities"))
    return np.array(
        [*(value for part in lists for value in part), *saved.get("parameters", {}).values()], float
    )


class _Tabulated(Tabulated):
    """The distribution whose quantiles at `_SCORES` were stored."""

    def __init__(self, saved: dict[str, Any]) -> None:
        super().__init__(_SCORES, _numbers(saved))
        self.saved = saved

    def __repr__(self) -> str:
        return f"<a stored {self.saved['class']}>"
