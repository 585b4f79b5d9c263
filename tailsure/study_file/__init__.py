"""A study described in a TOML file. docs/toml.md is the reference."""

from .file import StudyFile
from .keys import read_toml
from .problem import read_problem

__all__ = ["StudyFile", "read_problem", "read_toml"]
