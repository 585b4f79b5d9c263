"""Arguments and output that several commands have in common."""

import json
import math
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ..files.study_file import StudyFile, locate
from ..journal import Journal
from ..result import Result
from ..study import Study

_SHOWN = (
    *("p", "interval", "calls", "failed", "converged", "reason", "message", "warnings"),
    *("convex_order_interval", "standard_error", "shares", "interval_kind", "meets_target", "forecast"),
    *("exploration", "provisional"),
)


def add_study(parser: ArgumentParser) -> None:
    parser.add_argument(
        "study",
        nargs="?",
        type=locate,
        default="study.toml",
        help="the study file (default: study.toml)",
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")


def open_to_read(path: Path) -> Study:
    """The study as its journal has it, whatever has become of the study file. Nothing is written."""
    if Journal(path).read_settings() is not None:
        return Study.open(path, read_only=True)
    described = StudyFile.load(path)
    return Study(described.problem, **described.options)


def note(text: str) -> None:
    """For a person, and so not on the standard output, which may be a table or JSON."""
    print(text, file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    print(json.dumps(_without_nan(value)))


def print_result(study: Study, result: Result, *, as_json: bool, **more: Any) -> None:
    if as_json:
        fields = {name: getattr(result, name) for name in _SHOWN}
        print_json({**fields, "pending": len(study.pending), **more})
        return
    print(result if not math.isnan(result.p) else _without_estimate(result))
    if len(result.shares) > 1:
        print("Share of p:", ", ".join(f"{name} {share:.0%}" for name, share in result.shares.items()))


def _without_estimate(result: Result) -> str:
    warnings = (f"Warning: {warning}" for warning in result.warnings)
    return "\n".join([f"No estimate of p yet, from {result.calls} calls.", result.message, *warnings])


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
