"""Progress: a bar in a terminal or in Jupyter, and a line now and then in a log."""

import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..result import Result, format_probability

Progress = Callable[[int, Result | None], None]  # takes the finished calls, and the latest estimate

_LOG_PAUSE = 10.0  # seconds


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")  # a kernel has imported it, and nobody else should have to
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def open_progress(budget: int, calls: int, *, show: bool) -> Iterator[Progress]:
    if not show or sys.stderr is None:
        yield lambda calls, result: None
        return
    with (_bar if in_notebook() or sys.stderr.isatty() else _log)(max(budget, calls), calls) as progress:
        yield progress


@contextmanager
def _bar(total: int, initial: int) -> Iterator[Progress]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # the text bar does as well
        from tqdm.auto import tqdm

    def show(calls: int, result: Result | None) -> None:
        bar.set_postfix_str(_summarise(result).removeprefix(", "), refresh=False)
        bar.update(calls - bar.n)

    with tqdm(
        total=total,
        initial=initial,
        mininterval=0,  # a run may take hours, so none may go unshown
        miniters=1,
        bar_format="{n_fmt}/{total_fmt} runs |{bar}| {elapsed}{postfix}",
    ) as bar:
        yield show


@contextmanager
def _log(total: int, initial: int) -> Iterator[Progress]:
    """The first line, the last, and between them at most one in each pause."""
    latest = written = ""
    written_at = -math.inf

    def write() -> None:
        nonlocal written, written_at
        if latest != written:
            print(latest, file=sys.stderr, flush=True)
            written, written_at = latest, time.monotonic()

    def show(calls: int, result: Result | None) -> None:
        nonlocal latest
        latest = f"{calls}/{total} runs{_summarise(result)}"
        if time.monotonic() - written_at >= _LOG_PAUSE:
            write()

    try:
        show(initial, None)
        yield show
    finally:
        write()


def _summarise(result: Result | None) -> str:
    if result is None or math.isnan(result.p):
        return ""
    p, low, high = (format_probability(value) for value in (result.p, *result.interval))
    left = (result.forecast or 0) - result.calls
    failed, to_go = f", {result.failed} crashed" * bool(result.failed), f", about {left} to go" * (left > 0)
    return f", p = {p} in [{low}, {high}]{failed}{to_go}"
