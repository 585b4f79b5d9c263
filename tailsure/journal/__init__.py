"""A study on disk, in one SQLite file. docs/journal.md gives the format, which later releases must read."""

from .problems import problem_from_json, problem_to_json
from .store import Contents, Journal

__all__ = ["Contents", "Journal", "problem_from_json", "problem_to_json"]
