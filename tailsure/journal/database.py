"""The SQLite file: its schema, its transactions, and what to say when they go wrong."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from urllib.parse import quote

from ..errors import JournalBusy, JournalError

FORMAT = 3
_APPLICATION_ID = int.from_bytes(b"tlsr")
_PATIENCE = 60.0  # seconds to wait for another connection's transaction, on a slow network disk
_LOCK_ERRORS = (
    sqlite3.SQLITE_IOERR_LOCK,
    sqlite3.SQLITE_IOERR_RDLOCK,
    sqlite3.SQLITE_IOERR_UNLOCK,
    sqlite3.SQLITE_IOERR_CHECKRESERVEDLOCK,
    sqlite3.SQLITE_PROTOCOL,
)

_SCHEMA = (
    "CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL)",
    "CREATE TABLE questions (id INTEGER PRIMARY KEY, failure TEXT NOT NULL UNIQUE)",
    """CREATE TABLE runs (
        number INTEGER PRIMARY KEY,
        status TEXT NOT NULL,
        inputs TEXT NOT NULL,
        outputs TEXT,
        gradients TEXT,
        cause TEXT,
        purpose TEXT NOT NULL,
        asked_at TEXT NOT NULL,
        told_at TEXT,
        question INTEGER NOT NULL REFERENCES questions,
        checksum INTEGER NOT NULL
    )""",
    """CREATE TABLE history (
        question INTEGER NOT NULL REFERENCES questions,
        calls INTEGER NOT NULL,
        p REAL NOT NULL,
        lower REAL NOT NULL,
        upper REAL NOT NULL,
        checksum INTEGER NOT NULL,
        PRIMARY KEY (question, calls)
    )""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


def damaged(path: Path, detail: object) -> JournalError:
    return JournalError(
        f"{path} is damaged or is not a tailsure journal ({detail}). It was left as it is. "
        "Restore it from a backup, or move it away to start afresh."
    )


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that give the cause and the remedy."""
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise JournalBusy(f"{path} is locked by another program. Close it, then try again.") from None
        if getattr(error, "sqlite_errorcode", 0) in _LOCK_ERRORS:
            raise JournalError(
                f"Cannot lock {path} ({error.sqlite_errorname}): its file system has no working locks. "
                "What was saved before is intact. Move the study to a local disk, or have this one mounted "
                "with locks (flock on Lustre; a lock daemon on NFS)."
            ) from None
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            raise JournalError(
                f"Cannot use {path}: the disk is full, over quota or failing ({error}). "
                "What was saved before is intact. Free some space, then carry on with the same command."
            ) from None
        if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
            raise JournalError(
                f"Cannot use {path} ({error}). Check its permissions, its folder's, and the free space."
            ) from None
        raise damaged(path, error) from None
    except UnicodeDecodeError:  # SQLite's own message quotes the damaged bytes
        raise damaged(path, "its schema is unreadable") from None


@contextmanager
def transaction(path: Path, *, write: bool) -> Iterator[sqlite3.Connection]:
    """One transaction on a connection of its own, so that threads and forks share nothing.

    SQLite's default rollback journal is kept: its write-ahead log needs memory shared between readers,
    which a network file system does not give. A reader also opens the file for writing if it may, because
    after a kill the first to come must roll the unfinished transaction back.
    """
    address = f"{address_of(path)}?mode={'rwc' if write else 'rw'}"
    with (
        explained(path),
        closing(sqlite3.connect(address, uri=True, timeout=_PATIENCE, isolation_level=None)) as connection,
    ):
        connection.execute("PRAGMA synchronous = EXTRA" if write else "PRAGMA query_only = ON")
        connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        if not is_blank(connection):
            _require_known_format(connection, path)
        elif write:
            for statement in _SCHEMA:
                connection.execute(statement)
        yield connection
        connection.execute("COMMIT")


def migrate(connection: sqlite3.Connection) -> None:
    """Every format has the same tables. The number keeps an older release from misreading their JSON."""
    connection.execute(f"PRAGMA user_version = {FORMAT}")


def address_of(path: PurePath) -> str:
    """SQLite refuses a host after file://, so a Windows share goes in the path, as file:////server/share."""
    text = path.as_posix().replace("//?/UNC/", "//", 1).removeprefix("//?/")
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def is_blank(connection: sqlite3.Connection) -> bool:
    return connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0


def require_intact(connection: sqlite3.Connection, path: Path) -> None:
    (finding,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if finding != "ok":
        raise damaged(path, finding.splitlines()[-1])


def _require_known_format(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise damaged(path, "it is another program's database")
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > FORMAT:
        raise JournalError(
            f"{path} is in format version {version}, written by a newer tailsure; this one reads up to "
            f"format {FORMAT}. It was left as it is. Upgrade tailsure."
        )
