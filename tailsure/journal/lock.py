"""One writer at a time.

The lock is an exclusive transaction on an empty SQLite file. The system frees it when its holder dies, it
works wherever the journal does, and unlike flock it does not live on in the workers that a driver forked.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import JournalBusy
from .database import explained

_PATIENCE = 0.5  # seconds: enough for a reader's glance at the lock to end


class WriterLock:
    """Re-entrant, and shared by the threads of its holder."""

    def __init__(self, journal: Path) -> None:
        self._journal = journal
        self._path = journal.with_name(f"{journal.name}.lock")
        self._mutex = threading.Lock()
        self._connections: list[sqlite3.Connection] = []  # the same one, once for each `held`

    @contextmanager
    def held(self, patience: float = _PATIENCE) -> Iterator[None]:
        with self._mutex:
            self._connections.append(self._connections[0] if self._connections else self._acquire(patience))
        try:
            yield
        finally:
            with self._mutex:
                connection = self._connections.pop()
                if not self._connections:
                    connection.close()

    def is_taken(self) -> bool:
        if not self._path.exists():
            return False
        try:
            with closing(sqlite3.connect(self._path, timeout=0)) as connection:
                connection.execute("SELECT count(*) FROM sqlite_master")
        except sqlite3.Error as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        return False

    def _acquire(self, patience: float) -> sqlite3.Connection:
        try:
            with explained(self._path):
                connection = sqlite3.connect(
                    self._path, timeout=patience, isolation_level=None, check_same_thread=False
                )
                try:
                    connection.execute("PRAGMA journal_mode = MEMORY")
                    connection.execute("BEGIN EXCLUSIVE")
                except BaseException:
                    connection.close()
                    raise
        except JournalBusy:
            raise JournalBusy(
                f"{self._journal} is locked: another writer is already running this study. "
                "Wait for it to end, or stop it. Reading the study works meanwhile. "
                "If there is none, its file system has no working locks."
            ) from None
        return connection
