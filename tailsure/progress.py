"""The progress bar, in a terminal or in Jupyter."""

import math
import warnings
from typing import Any

from .result import Result, format_probability


def open_bar(budget: int, calls: int, *, show: bool) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # the text bar does as well
        from tqdm.auto import tqdm

    return tqdm(
        total=max(budget, calls),
        initial=calls,
        disable=not show,
        bar_format="{n_fmt}/{total_fmt} runs |{bar}| {elapsed}{postfix}",
    )


def show_estimate(bar: Any, result: Result) -> None:
    if not math.isnan(result.p):
        p, low, high = (format_probability(value) for value in (result.p, *result.interval))
        failed = f", {result.failed} failed" if result.failed else ""
        bar.set_postfix_str(f"p = {p} in [{low}, {high}]{failed}", refresh=False)
    bar.update(result.calls - bar.n)
