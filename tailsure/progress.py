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
        mininterval=0,  # a run may take hours, so none may go unshown
        miniters=1,
        bar_format="{n_fmt}/{total_fmt} runs |{bar}| {elapsed}{postfix}",
    )


def show_estimate(bar: Any, result: Result) -> None:
    if not math.isnan(result.p):
        bar.set_postfix_str(summarise(result), refresh=False)
    bar.update(result.calls - bar.n)


def summarise(result: Result) -> str:
    p, low, high = (format_probability(value) for value in (result.p, *result.interval))
    return f"p = {p} in [{low}, {high}]" + (f", {result.failed} failed" if result.failed else "")
