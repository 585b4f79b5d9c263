"""A study on disk, in one SQLite file. docs/journal.md gives the format, which later releases must read."""

from .database import JournalBusy, JournalError
from .problems import problem_from_json, problem_to_json
from .store import Contents, Journal

__all__ = [
    "Contents",
    "Journal",
    "JournalBusy",
    "JournalError",
    "problem_from_json",
    "problem_to_json",
]
