"""The report's page on a design optimisation."""

from typing import NamedTuple

from ..plots.canvas import SQUARE, WIDE
from ..result.design import design_table, limits_table, summary_table
from ..snapshot import Snapshot
from ..text.html import Table
from .pictures import Picture, drawn


class Page(NamedTuple):
    tone: str
    message: str
    warnings: tuple[str, ...]
    tables: list[Table]
    pictures: list[Picture]


def page(snapshot: Snapshot) -> Page | None:
    """None if no optimisation has been asked for, or there are too few runs for one."""
    if snapshot.optimum is None or snapshot.predictions is None:
        return None
    best = snapshot.optimum(snapshot)
    return Page(
        "met" if best.converged else "unmet" if best.reason == "unreachable" else "open",
        best.message,
        best.warnings,
        [design_table(best), summary_table(best), limits_table(best)],
        list(drawn(best, [("safe_designs", {}, SQUARE), ("trade_off", {}, WIDE)])),
    )
