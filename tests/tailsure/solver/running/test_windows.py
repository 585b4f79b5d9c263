"""What is decided for Windows, as far as it can be seen from another system."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from tailsure.journal.database import address_of
from tailsure.solver.running import attempts
from tailsure.solver.running.programs import for_windows

SHELL = '"C:\\Windows\\System32\\cmd.exe" /d /v:off /s /c'


@pytest.fixture
def path(tmp_path):
    """An environment whose PATH has abaqus.bat, and ccx as both .exe and .cmd."""
    (folder := tmp_path / "Program Files").mkdir()
    for name in ("abaqus", "abaqus.bat", "ccx.cmd", "ccx.exe"):
        (folder / name).touch()
    return folder, {"PATH": f'{tmp_path};"{folder}"', "PATHEXT": ".COM;.EXE;.BAT;.CMD;.VBS"}


def test_a_program_is_found_by_its_ending_and_an_exe_needs_no_shell(path, tmp_path):
    folder, environment = path
    assert for_windows(["ccx", "50%"], tmp_path, environment) == [str(folder / "ccx.exe"), "50%"]
    assert for_windows(["./ccx"], folder, {}) == [str(folder / "ccx.exe")]
    assert for_windows(["absent"], tmp_path, environment) == ["absent"]


def test_a_batch_files_arguments_stay_text(path, tmp_path):
    folder, environment = path
    line = for_windows(["abaqus", "-1.5e-3", "job=a", "R&D | x > y^", "C:\\a b\\", ""], tmp_path, environment)
    assert line == f'{SHELL} ""{folder}/abaqus.bat" -1.5e-3 "job=a" "R&D | x > y^" "C:\\a b\\\\" """'


@pytest.mark.parametrize("text", ['5" pipe', "%PATH%", "a!b!", "two\nlines"])
def test_what_a_shell_would_act_on_despite_quotes_is_refused(path, tmp_path, text):
    with pytest.raises(ValueError, match="whose shell would act on"):
        for_windows(["abaqus", text], tmp_path, path[1])


def test_a_batch_file_is_not_run_where_its_shell_would_leave_the_folder(path):
    with pytest.raises(ValueError, match="drive letter"):
        for_windows(["abaqus"], PureWindowsPath("//server/share/runs/0001"), path[1])


@pytest.mark.parametrize(
    ("given", "address"),
    [
        (r"\\server\share\a #1.db", "file:////server/share/a%20%231.db"),
        (r"\\?\UNC\server\share\a.db", "file:////server/share/a.db"),
        (r"C:\é\a.db", "file:///C:/%C3%A9/a.db"),
    ],
)
def test_a_journals_address(given, address):
    assert address_of(PureWindowsPath(given)) == address


def test_sqlite_takes_the_address_of_a_share(tmp_path):
    with closing(sqlite3.connect(address_of(PurePosixPath(f"/{tmp_path}/a.db")), uri=True)) as connection:
        connection.execute("CREATE TABLE t (x)")
    assert (tmp_path / "a.db").exists()


def test_a_supervisor_gets_its_own_console_even_where_it_may_not_leave_the_job(monkeypatch):
    def popen(command, creationflags):
        if creationflags & 0x01000000:  # CREATE_BREAKAWAY_FROM_JOB
            raise PermissionError
        return creationflags

    monkeypatch.setattr(subprocess, "Popen", popen)
    monkeypatch.setattr(sys, "platform", "win32")
    assert attempts._detached(["python"]) == 0x08000200  # CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP


def test_init_passes_over_the_stores_stub(tailsure, tmp_path, monkeypatch):
    (tmp_path / "python3").write_text("#!/bin/sh\necho Python was not found >&2; exit 49\n")
    (tmp_path / "python3").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    tailsure("init")
    assert sys.executable in Path("study.toml").read_text()
    assert tailsure("check").code == 0
