"""The report on a benchmark: Markdown tables, and plots on request."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

from . import markdown, summary
from .columns import DEFAULT_PATH, TOLERANCES
from .reading import read_steps, read_studies

_LEGEND = """\
A figure is the median over the seeds, with the quartiles in brackets. Errors are relative to the reference.
"Far off" counts the converged studies that are more than 30% off. "Under 10%" is the calls from which the
error stays under 10% until the study stops; "never" ranks last. Times are CPU times without the simulator."""


def report(
    *paths: str | os.PathLike[str],
    baseline: str | os.PathLike[str] | Mapping[str, float] | None = None,
    plots: str | os.PathLike[str] | None = None,
) -> str:
    """Markdown tables on the results in the CSV files `paths`.

    Args:
        paths: Files that `run` wrote. Results with different settings are reported as different methods.
        baseline: What median calls are divided by: a method of the results, or calls by problem, as a dict
            or a JSON file.
        plots: A folder for convergence.png and profile.png.
    """
    files = [Path(path) for path in paths or [DEFAULT_PATH]]
    studies = read_studies(files)
    if studies.empty:
        raise ValueError(f"There is no finished study in {', '.join(map(str, files))}. Run some first.")
    studies = summary.judge(studies).sort_values(["problem", "method", "seed"], ignore_index=True)
    base = None if baseline is None else summary.baseline_calls(studies, baseline)
    by_case = list(studies.groupby(["problem", "method"]))
    parts = [
        _preamble(studies),
        "## Methods",
        markdown.table([_overall(method, group, base) for method, group in studies.groupby("method")]),
        "## Coverage and cost",
        markdown.table([_case(*case) | _coverage(group) | _cost(group, base) for case, group in by_case]),
        "## Convergence",
        markdown.table([_case(*case) | _convergence(group) for case, group in by_case]),
        _LEGEND,
    ]
    if plots is not None:
        from .figures import save_plots

        parts.append(save_plots(studies, read_steps(files), Path(plots)))
    return "\n\n".join(parts) + "\n"


def _preamble(studies: pd.DataFrame) -> str:
    text = summary.describe(studies)
    if studies.groupby(["problem", "seed"]).size().min() < studies["method"].nunique():
        text += "\n\nNot every method has run on every problem and seed, so compare their totals with care."
    return markdown.escape(text)


def _case(problem: str, method: str) -> dict[str, Any]:
    return {"problem": problem, "method": method}


def _overall(method: str, studies: pd.DataFrame, base: pd.Series | None) -> dict[str, Any]:
    held, count = int(studies["covered"].sum()), len(studies)
    low, high = stats.binomtest(held, count).proportion_ci()
    by_problem = studies.groupby("problem")["covered"]
    worst = by_problem.get_group(name := by_problem.mean().idxmin())
    row = {
        "method": method,
        "problems": by_problem.ngroups,
        "covered [95% interval]": f"{held}/{count} = {held / count:.1%} [{low:.1%}, {high:.1%}]",
        "least covered": f"{worst.sum()}/{len(worst)} on {name}" if held < count else "all covered",
        "converged": f"{studies['converged'].sum()}/{count}",
        "far off": studies["far_off"].sum(),
        "median calls, geometric mean": f"{stats.gmean(summary.median_calls(studies)):.1f}",
    }
    if base is not None:
        ratios = summary.relative_calls(studies, base)
        row["over the baseline"] = (
            f"{stats.gmean(ratios):.3f} on {len(ratios)} problems" if len(ratios) else ""
        )
    return row | {"ms a step": _spread(1e3 * studies["seconds_a_step"].dropna(), "{:.0f}")}


def _coverage(studies: pd.DataFrame) -> dict[str, Any]:
    counts = {name: f"{studies[name].sum()}/{len(studies)}" for name in ("covered", "converged")}
    return counts | {"far off": studies["far_off"].sum()}


def _cost(studies: pd.DataFrame, base: pd.Series | None) -> dict[str, Any]:
    row = {"calls to stop": _spread(studies["calls"], "{:g}")}
    if base is not None:
        row["over the baseline"] = "".join(f"{ratio:.2f}" for ratio in summary.relative_calls(studies, base))
    return row | {"ms a step": _spread(1e3 * studies["seconds_a_step"].dropna(), "{:.0f}")}


def _convergence(studies: pd.DataFrame) -> dict[str, Any]:
    errors = studies["error"].dropna()
    return {
        **{f"under {level:.0%}": _spread(studies[name], "{:g}") for name, level in TOLERANCES.items()},
        "error at stop": _spread(errors, "{:.1%}"),
        "worst error": f"{errors.max():.1%}" if len(errors) else "",
    }


def _spread(values: pd.Series, form: str) -> str:
    if values.empty:
        return ""
    low, median, high = (
        "never" if math.isinf(value) else form.format(value) for value in summary.quartiles(values)
    )
    return median if low == high else f"{median} [{low}, {high}]"
