"""The command line's worker processes, which end with it however it ends."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection


@contextmanager
def processes(count: int) -> Iterator[Executor | None]:
    """A pool of `count` processes. If that is 1 it is None, and the studies run in this process."""
    if count == 1:
        yield None
        return
    # Forking a process that has loaded torch is not safe.
    context = multiprocessing.get_context("spawn")
    listening, held = context.Pipe(duplex=False)
    with ProcessPoolExecutor(count, context, initializer=_follow, initargs=(listening,)) as executor, held:
        yield executor


def _follow(parent: Connection) -> None:
    """Leave Ctrl-C to the parent, and end at once when it closes its end of the pipe or dies."""

    def watch() -> None:
        try:
            parent.recv()
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
