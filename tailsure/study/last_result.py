"""The latest Result, kept beside the journal so that `status` need fit no model.

It is only a copy of what the journal implies. So it is used only if it was made from what the journal now
holds, and it may be lost, or not be written, at no cost but time.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from ..journal import Journal
from ..result import Result
from ..simulation.runs import Run, finished
from ..text.encodings import write_whole
from .records import Records

_STORED = [field.name for field in fields(Result) if field.name != "history"]  # the journal has that


def save(records: Records, runs: Sequence[Run], result: Result) -> None:
    if records.journal and not records.journal.read_only:
        with suppress(OSError, TypeError):
            text = json.dumps({name: getattr(result, name) for name in _STORED}, default=_plain)
            write_whole(_path(records.journal), f"{_seal(records, runs, text)}\n{text}\n".encode())


def load(records: Records, runs: Sequence[Run]) -> Result | None:
    """None if there is none, or if the runs, the problem or the options have changed since."""
    if records.journal:
        with suppress(OSError, ValueError):
            seal, text = _path(records.journal).read_text(encoding="utf-8").splitlines()
            if seal == _seal(records, runs, text):
                stored = {name: _frozen(value) for name, value in json.loads(text).items()}
                return Result(**stored, history=records.history)
    return None


def _path(journal: Journal) -> Path:
    return journal.path.with_name(f"{journal.path.name}.estimate")


def _seal(records: Records, runs: Sequence[Run], text: str) -> str:
    """A digest of the result and of all that it rests on."""
    cancelled = records.next_number - 1 - len(records.runs)
    basis = [text, _STORED, cancelled, metadata.version("tailsure"), dict(records.settings)]
    digest = hashlib.sha256(json.dumps(basis, sort_keys=True).encode())
    for run in finished(runs):
        assert run.outcome is not None
        digest.update(f"{run.number} {run.status}".encode() + run.x.tobytes())
        if run.status == "done":
            slopes = (
                ()
                if run.outcome.gradients is None
                else np.nan_to_num(run.outcome.gradients, nan=np.inf).ravel()
            )
            digest.update(np.concatenate([run.outcome.y, slopes]).tobytes())
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{value!r} would not come back from JSON as it is")


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
