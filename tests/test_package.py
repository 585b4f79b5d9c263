"""The package as a user gets it: its names, its dependencies, and its installed copies."""

import ast
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import tailsure
from benchmarks.cli import main as benchmarks_command
from tailsure.cli import main as tailsure_command

ROOT = Path(__file__).parents[1]
PACKAGES = ["tailsure", "strategies", "surrogate", "benchmarks"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def run(*command, folder, check=True):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert not (check and ended.returncode), ended.stdout + ended.stderr
    return ended


def shipped_files():
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*"))
    return [path for path in files if path.is_file() and "__pycache__" not in path.parts]


@pytest.mark.parametrize("name", [*PACKAGES, "tailsure.plots", "surrogate.designs"])
def test_star_dir_and_all_agree(name):
    package, imported = importlib.import_module(name), {}
    exec(f"from {name} import *", imported)
    del imported["__builtins__"]
    assert sorted(imported) == sorted(package.__all__) == dir(package)
    with pytest.raises(AttributeError, match="Stduy"):
        package.Stduy  # noqa: B018


def test_the_version_is_the_same_everywhere():
    cited = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.MULTILINE)
    assert tailsure.__version__ == PROJECT["version"] == cited[1]


def test_the_dependencies_are_what_is_imported():
    modules = set()
    for path in (path for path in shipped_files() if path.suffix == ".py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    owners = metadata.packages_distributions()
    imported = {
        canonicalize_name(owners[name][0]) for name in modules - {*sys.stdlib_module_names, *PACKAGES}
    }

    def names(requirements):
        return {canonicalize_name(Requirement(line).name) for line in requirements}

    extras = [lines for extra, lines in PROJECT["optional-dependencies"].items() if extra != "dev"]
    assert imported - set().union(*map(names, extras)) == names(PROJECT["dependencies"])


def test_a_scheduler_without_dask_names_the_extra(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert tailsure_command(["init", str(tmp_path)]) == 0
    assert tailsure_command(["run", str(tmp_path), "--scheduler", "inproc://none"]) == 2
    assert "tailsure[dask]" in capsys.readouterr().err


def test_the_timings_without_scikit_learn_name_the_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert benchmarks_command(["speed"]) == 2
    assert "tailsure[benchmarks]" in capsys.readouterr().err


@pytest.mark.parametrize("form", ["{}.py", "{}/__init__.py"])
@pytest.mark.parametrize(
    ("package", "shadowed"),
    [
        ("tailsure", "surrogate"),
        ("tailsure", "strategies"),
        ("strategies", "surrogate"),
        ("benchmarks", "strategies"),
    ],
)
def test_the_import_error_names_a_file_that_shadows_ours(package, shadowed, form, tmp_path):
    own = tmp_path / form.format(shadowed)
    own.parent.mkdir(exist_ok=True)
    own.write_text("raise SystemExit('The check must not run this file.')")
    error = run(sys.executable, "-c", f"import {package}", folder=tmp_path, check=False).stderr.splitlines()[
        -1
    ]
    assert error.startswith(f"ImportError: {tmp_path / shadowed}")
    assert f"shadows the package '{shadowed}'" in error


def test_a_users_own_benchmarks_module_does_no_harm(tmp_path):
    (tmp_path / "benchmarks.py").write_text("mine = 1")
    ended = run(sys.executable, "-c", "import tailsure, benchmarks; print(benchmarks.mine)", folder=tmp_path)
    assert ended.stdout == "1\n"


@pytest.fixture
def source(tmp_path):
    """A copy of the tree, so that a build neither litters the real one nor picks up its leftovers."""
    copy = tmp_path / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


STUDY = """
import sys
import benchmarks, strategies, surrogate, tailsure as ts

for package in (benchmarks, strategies, surrogate, ts):
    assert package.__file__.startswith(sys.prefix), package.__file__
problem = ts.Problem({"a": ts.Normal(mean=0, sd=1), "b": ts.Normal(mean=0, sd=1)}, ts.Above(3))
print(ts.Study(problem).run(sum, progress=False).p)
"""


def install_and_use(requirement, folder):
    """In a new environment that borrows this one's dependencies, so that nothing is downloaded."""
    prefix, work = folder / "environment", folder / "work"
    run(sys.executable, "-m", "venv", "--without-pip", prefix, folder=folder)
    # A folder named in a .pth file has its own .pth files ignored, so our editable install stays out of it.
    site = Path(sysconfig.get_path("purelib", "venv", {"base": prefix}))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python, command = prefix / "bin" / "python", prefix / "bin" / "tailsure"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--ignore-installed"]
    run(python, "-m", "pip", "install", *offline, requirement, folder=folder)

    (work / "surrogate").mkdir(parents=True)  # a folder of data with that name shadows nothing
    assert float(run(python, "-c", STUDY, folder=work).stdout) == pytest.approx(0.016947, rel=0.1)
    run(command, "init", folder=work)
    answer = json.loads(run(command, "run", "--budget", "12", "--json", folder=work).stdout)
    assert (answer["calls"], answer["failed"]) == (12, 0)
    assert answer["interval"][0] < answer["p"] < answer["interval"][1]


@pytest.mark.slow
def test_a_wheel_holds_every_file_and_works(source, tmp_path):
    # By way of the source archive, which must therefore be whole too.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source, folder=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {path.relative_to(ROOT).as_posix() for path in shipped_files()}
    assert {f"{package}/py.typed" for package in PACKAGES} <= held
    install_and_use(wheel, tmp_path)


@pytest.mark.slow
def test_an_install_from_git_works(source, tmp_path):
    shutil.copy(ROOT / ".gitignore", source)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "The tree as it is"]):
        run("git", *step, folder=source)
    install_and_use(f"git+{source.as_uri()}", tmp_path)
