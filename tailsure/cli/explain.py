"""tailsure explain"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from .. import answers
from ..problem.problem import labelled
from ..result import interval_name
from ..result.digits import supported
from ..snapshot import Snapshot
from .edits import look_at, require_a_model
from .shared import add_json, add_study, print_json

if TYPE_CHECKING:
    import pandas as pd

_LEGEND = """importance: the input's importance factor. sobol: Sobol' index of the failure indicator.
by_mean, by_sd: the change of log(p) if its mean, or its sd, grows by one sd, to first order."""


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_json(parser)


def main(arguments: Namespace) -> None:
    snapshot = require_a_model(look_at(arguments.study))
    result, modes, inputs = snapshot.result, answers.modes(snapshot), answers.sensitivities(snapshot)
    warnings = list(dict.fromkeys([*result.warnings, *modes.attrs["warnings"], *inputs.attrs["warnings"]]))
    if arguments.json:
        shown = ("p", "interval", "beta", "beta_interval", "calls", "converged", "reason", "meets_target")
        errors = inputs.attrs["errors"]
        by_input = {
            name: {**row, "errors": {title: errors[title][name] for title in row}}
            for name, row in inputs.to_dict("index").items()
        }
        tables = {"modes": _modes(snapshot, modes), "sensitivities": by_input}
        fields = {name: getattr(result, name) for name in shown}
        print_json({**fields, **tables, "warnings": warnings, "notices": snapshot.notices})
        return
    print(*str(result).splitlines()[:1], result.message, sep="\n")
    beta, least, most = supported(result.beta, result.beta_interval, most=3)
    print(f"beta = {beta}, {interval_name(result)} [{least}, {most}].")
    if len(modes):
        print(
            "\nThe failure modes, each with its design point:",
            _columns(snapshot, modes),
            sep="\n",
        )
    if inputs["importance"].notna().any():
        ranked = inputs.sort_values("importance", ascending=False).rename_axis(None)
        print("\nThe inputs:", (ranked.round(2) + 0.0).to_string(na_rep="-"), _LEGEND, sep="\n")
    for warning in warnings:
        print(f"Warning: {warning}")


def _modes(snapshot: Snapshot, table: "pd.DataFrame") -> list[dict[str, Any]]:
    share_errors, beta_errors = table.attrs["errors"].values()
    return [
        {
            "share": share,
            "beta": beta,
            "outputs": table.attrs["outputs"][row],
            "point": dict(zip(snapshot.problem.names, point, strict=True)),
            "errors": {"share": share_errors[row], "beta": beta_errors[row]},
        }
        for row, (share, beta, *point) in enumerate(table.itertuples(index=False))
    ]


def _columns(snapshot: Snapshot, table: "pd.DataFrame") -> str:
    """A column for each mode, since there may be many inputs."""
    problem = snapshot.problem
    columns = [["", "share", "beta", "limit", *(labelled(problem, name) for name in problem.names)]]
    for number, mode in enumerate(_modes(snapshot, table), 1):
        point = (value if isinstance(value, str) else f"{value:.4g}" for value in mode["point"].values())
        limit = "+".join(mode["outputs"]) or "crash"
        columns.append([f"mode {number}", f"{mode['share']:.0%}", f"{mode['beta']:.2f}", limit, *point])
    widths = [max(map(len, column)) for column in columns]
    rows = (zip(row, widths, strict=True) for row in zip(*columns, strict=True))
    return "\n".join("  ".join(cell.ljust(width) for cell, width in row).rstrip() for row in rows)
