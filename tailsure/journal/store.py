"""Reading and writing a study's journal."""

import json
import os
import sqlite3
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import JournalBusy, JournalError
from ..problem import Problem
from ..result import Step
from ..simulation.runs import Run
from .database import damaged, is_blank, migrate, require_intact, transaction
from .lock import WriterLock
from .problems import ADDED_IN_FORMAT_2, problem_to_json, require_same_inputs, require_same_rows, stored_axes
from .purposes import is_old
from .rows import COLUMNS, checksum, run_from_row, run_to_row, to_text

_FILE_IN_FOLDER = "journal.sqlite"
_PURPOSE, _COUNTED_CRASHES = COLUMNS.split(", ").index("purpose"), "crash_is_failure_before_format_3"
_STATUS = COLUMNS.split(", ").index("status")


@dataclass(frozen=True)
class Contents:
    settings: Mapping[str, Any]
    runs: Sequence[Run]
    history: Sequence[Step]


class Journal:
    """The journal at `path`: a file, a folder, or the TOML file beside a `.tailsure` folder."""

    def __init__(self, path: str | os.PathLike[str], *, read_only: bool = False) -> None:
        self.path = _locate(os.path.expanduser(path))
        folder_name = "runs" if self.path.name == _FILE_IN_FOLDER else f"{self.path.name}.runs"
        self.run_folders = self.path.with_name(folder_name)
        self.lock = WriterLock(self.path)
        self.read_only = read_only
        # Each write stamps the file: the writer's name, then a count. Another stamp means another writer.
        self._name = uuid.uuid4().hex
        self._writes = 0
        self._stamp_read: str | None = None

    def read_settings(self) -> dict[str, Any] | None:
        """None if no study has been written here."""
        with self._reading() as connection:
            return self._settings(connection) if connection else None

    def read(self, problem: Problem) -> Contents | None:
        """The stored study as it bears on `problem`. Raises ValueError if its runs are another problem's."""
        with self._reading() as connection:
            if connection is None:
                return None
            require_intact(connection, self.path)
            settings = self._settings(connection)
            rows = connection.execute(
                f"SELECT {COLUMNS}, question, checksum FROM runs ORDER BY number"
            ).fetchall()
            asked = problem_to_json(problem)
            question = _find_question(connection, asked["failure"])
            steps = connection.execute(
                "SELECT question, calls, p, lower, upper, checksum FROM history ORDER BY calls"
            ).fetchall()
        for *row, expected in rows:
            self._verify(row, expected, f"run {row[0]}")
        for *row, expected in steps:
            self._verify(row, expected, "the history")
        if rows:
            require_same_inputs(settings, asked, self.path)
        if any(row[_STATUS] == "done" for row in rows):
            require_same_rows(stored_axes(settings), problem)
            problem = problem._labelled_as(stored_axes(settings))
        else:  # no labels are settled until a run has worked
            settings.pop("over", None)
        self._stamp_read = settings.pop("stamp")
        if any(is_old(json.loads(row[_PURPOSE])) for row in rows):
            # The options may be replaced at the next write, and those runs were made under these.
            settings.setdefault(_COUNTED_CRASHES, settings["options"].get("crash_is_failure", False))
        counted = settings.get(_COUNTED_CRASHES, False)
        runs = [
            run_from_row(problem, row, same_question=at == question, counted_crashes=counted)
            for *row, at, _ in rows
        ]
        return Contents(settings, runs, [Step(*step) for at, *step, _ in steps if at == question])

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the lock, and make sure that what was read is still what is on disk."""
        if self.read_only:
            raise JournalError(f"{self.path} was opened read-only. Open it without read_only to change it.")
        with self.lock.held():
            with self._reading() as connection:
                self._require_current(connection)
            yield

    def write(self, problem: Problem, settings: Mapping[str, Any], runs: Sequence[Run]) -> None:
        """Save the settings and these runs, all or none. Call it while `writing`."""
        self._writes += 1
        with transaction(self.path, write=True) as connection:
            migrate(connection)
            for key, value in {**settings, "stamp": f"{self._name} {self._writes}"}.items():
                setting = key, to_text(value)
                connection.execute("REPLACE INTO settings VALUES (?, ?, ?)", [*setting, checksum(setting)])
            connection.execute(
                "INSERT OR IGNORE INTO questions (failure) VALUES (?)", [to_text(settings["failure"])]
            )
            question = _find_question(connection, settings["failure"])
            for run in runs:
                first = connection.execute(
                    "SELECT question FROM runs WHERE number = ?", [run.number]
                ).fetchone()
                row = *run_to_row(problem, run), first[0] if first else question
                connection.execute(
                    f"REPLACE INTO runs ({COLUMNS}, question, checksum) VALUES ({', '.join('?' * 11)})",
                    [*row, checksum(row)],
                )

    def write_step(self, failure: Any, step: Step) -> None:
        """Save an estimate. It leaves no stamp, so that looking at a study does not displace its writer."""
        if self.read_only:
            return
        with self.lock.held(patience=0), self.writing(), transaction(self.path, write=True) as connection:
            question = _find_question(connection, failure)
            connection.execute(
                "DELETE FROM history WHERE question = ? AND calls >= ?", [question, step.calls]
            )
            # SQLite gives -0.0 back as 0.0, which has another checksum.
            row = question, step.calls, *(float(value) + 0.0 for value in step[1:])
            connection.execute("INSERT INTO history VALUES (?, ?, ?, ?, ?, ?)", [*row, checksum(row)])

    def make_folder(self) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise JournalError(f"Cannot make the folder for {self.path}: {error.strerror}.") from None

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection | None]:
        if not self.path.exists():
            yield None
            return
        with transaction(self.path, write=False) as connection:
            blank = is_blank(connection)
            # A kill during the very first write leaves an empty file, but no run folders.
            if blank and (self.path.stat().st_size or self.run_folders.exists()):
                raise damaged(self.path, "it holds no study")
            yield None if blank else connection

    def _settings(self, connection: sqlite3.Connection) -> dict[str, Any]:
        rows = connection.execute("SELECT key, value, checksum FROM settings").fetchall()
        for *row, expected in rows:
            self._verify(row, expected, f"the setting {row[0]!r}")
        settings = {key: json.loads(value) for key, value, _ in rows}
        if missing := {"identity", "stamp", "inputs", "correlation", "failure", "options"} - set(settings):
            raise damaged(self.path, f"it lacks {sorted(missing)}")
        return {**ADDED_IN_FORMAT_2, **settings}

    def _verify(self, row: Sequence[Any], expected: int, what: str) -> None:
        if checksum(row) != expected:
            raise damaged(self.path, f"{what} does not match its checksum")

    def _require_current(self, connection: sqlite3.Connection | None) -> None:
        found = connection and connection.execute("SELECT value FROM settings WHERE key = 'stamp'").fetchone()
        stamp = found[0].strip('"') if found else None
        if stamp == self._stamp_read or (stamp and stamp.startswith(self._name)):
            return
        raise JournalBusy(
            f"{self.path} was changed by another writer since this Study read it. "
            "Carry on from Study.open(path)."
        )


def _locate(given: str) -> Path:
    path = Path(given)
    if path.suffix.lower() == ".toml":
        path = path.with_suffix(".tailsure")
    named_as_folder = path.suffix == ".tailsure" or given.endswith(("/", os.sep))
    is_folder = path.is_dir() or (named_as_folder and not path.exists())
    path = path / _FILE_IN_FOLDER if is_folder else path
    # Windows would resolve a mapped drive to its share, in which no batch file can run.
    return Path(os.path.abspath(path)) if os.name == "nt" else path.resolve()


def _find_question(connection: sqlite3.Connection, failure: Any) -> int | None:
    found = connection.execute("SELECT id FROM questions WHERE failure = ?", [to_text(failure)]).fetchone()
    return found[0] if found else None
