"""How often a study's verdict on a target is wrong, when the target lies on either side of the true p."""

from typing import Any

import pandas as pd

from . import markdown, summary
from .columns import MET, NOT_MET

TARGET_RATIOS = 1 / 3, 3

_LEGEND = """\
A "met" is false if the target is below the reference p, and a "not met" if it is above. A study is decided
if it gave a verdict within its budget. Intervals and calls are those of all studies, decided or not."""


def report(studies: pd.DataFrame) -> str:
    """A table for each method, on those of the studies that had a target."""
    studies = studies[studies["target_ratio"] > 0]
    if studies.empty:
        raise ValueError("No finished study has a target. Run `python -m benchmarks verdicts` first.")
    parts = []
    for method, group in summary.judge(studies, pooled=["target_ratio"]).groupby("method"):
        rows = [_row(problem, its) for problem, its in group.groupby("problem")]
        table = markdown.table([*rows, _row("all", group)])
        parts += [f"## {markdown.escape(method)}", markdown.escape(summary.describe(group)), table]
    return "\n\n".join([*parts, _LEGEND]) + "\n"


def _row(problem: str, studies: pd.DataFrame) -> dict[str, Any]:
    met, not_met = (studies["verdict"] == verdict for verdict in (MET, NOT_MET))
    is_safe = studies["target_ratio"] > 1
    return {
        "problem": problem,
        "studies": len(studies),
        "verdicts": (met | not_met).sum(),
        'false "met"': (met & ~is_safe).sum(),
        'false "not met"': (not_met & is_safe).sum(),
        "decided": f"{(met | not_met).mean():.1%}",
        "intervals held": f"{studies['covered'].sum()}/{len(studies)} = {studies['covered'].mean():.1%}",
        "median calls": f"{studies['calls'].median():g}",
    }
