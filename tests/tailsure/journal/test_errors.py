import sqlite3
from pathlib import Path

import pytest

import tailsure as ts
from tailsure.journal.database import explained


@pytest.mark.parametrize(
    ("name", "cause"), [("IOERR_LOCK", "no working locks"), ("IOERR_WRITE", "disk is full")]
)
def test_a_lock_error_is_not_taken_for_a_full_disk(name, cause):
    error = sqlite3.OperationalError("disk I/O error")
    error.sqlite_errorname = f"SQLITE_{name}"
    error.sqlite_errorcode = getattr(sqlite3, error.sqlite_errorname)
    with pytest.raises(ts.JournalError, match=cause), explained(Path("study.db")):
        raise error
