import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

import tailsure as ts
from tailsure.cli import main


@pytest.fixture
def plane():
    """x1 + x2 > 3 for standard normal inputs, so p = Phi(-3 / sqrt(2)) = 0.016947."""
    return ts.Problem({"x1": ts.Normal(mean=0, sd=1), "x2": ts.Normal(mean=0, sd=1)}, ts.Above(3))


@pytest.fixture
def two_outputs(plane):
    return ts.Problem(plane.inputs, {"sum": ts.Above(3), "gap": ts.Outside(-4, 3.5)})


@dataclass
class Ended:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def tailsure(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Ended(code, *capsys.readouterr())

    return command


SOLVER = """
import os, sys, time
x1, x2 = map(float, open("point.txt").read().split())
def log(event):
    with open({log!r}, "a") as file:
        print(event, x1, x2, os.getpid(), file=file)
log("start")
{body}
print("g =", x1 + x2)
log("end")
"""

STUDY = """
[inputs]
x1 = {{ law = "normal", mean = 0, sd = 1 }}
x2 = {{ law = "normal", mean = 0, sd = 1 }}
[failure]
g = {{ above = 3 }}
[solver]
command = [{python}, "-I", "-S", "solver.py"]
templates = ["point.txt"]
files = ["solver.py"]
[solver.outputs]
g = {{ pattern = 'g = (\\S+)' }}
[run]
{run}
"""


@dataclass
class Project:
    """The plane problem as a study file, around a solver that logs when each run starts and ends."""

    folder: Path

    @property
    def toml(self):
        return self.folder / "study.toml"

    def write(self, body="", run="budget = 3"):
        (self.folder / "solver.py").write_text(
            SOLVER.format(log=str(self.folder / "log"), body=body), "utf-8"
        )
        (self.folder / "point.txt").write_text("{{x1}} {{x2}}\n")
        self.toml.write_text(STUDY.format(python=json.dumps(sys.executable), run=run))
        return self

    def edit(self, old, new, name="study.toml"):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new), "utf-8")

    def logged(self, event):
        """The point and the process of each such event."""
        log = self.folder / "log"
        lines = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
        return [((float(x1), float(x2)), int(pid)) for kind, x1, x2, pid in lines if kind == event]

    def points(self, event):
        return [point for point, _ in self.logged(event)]


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "mon étude (2)"
    folder.mkdir()
    return Project(folder).write()


@pytest.fixture
def wait_until():
    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "It never happened."
            time.sleep(0.01)

    return wait
