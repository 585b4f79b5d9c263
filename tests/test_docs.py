"""The manual is true: its examples run, and its lists are complete."""

import importlib
import re
import tomllib
from pathlib import Path
from typing import get_args

import griffe
import pytest
from matplotlib import pyplot

from strategies import CRITERIA, step
from strategies.state import Origin
from tailsure import options, plots
from tailsure.cli import COMMANDS
from tailsure.files import study_file
from tailsure.files.study_file import StudyFile

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
PACKAGES = ["tailsure", "tailsure.plots", "strategies", "surrogate", "surrogate.designs", "benchmarks"]


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    """The fenced blocks, each after enough blank lines for an error to give its line in the page."""
    source = text(page)
    found = re.finditer(rf"^```{language}\n(.*?)^```$", source, re.MULTILINE | re.DOTALL)
    return ["\n" * source.count("\n", 0, block.start(1)) + block[1] for block in found]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
@pytest.mark.slow
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    try:
        for block in blocks(page, "python"):
            exec(compile(block, PAGES[page], "exec"), namespace)
    finally:
        pyplot.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_the_toml_examples_are_read(page, tmp_path):
    for block in blocks(page, "toml"):
        document = tomllib.loads(block)
        if "inputs" not in document:
            continue
        for name in document.get("solver", {}).get("templates", []):
            (tmp_path / name).write_text(" ".join("{{" + key + "}}" for key in document["inputs"]))
        for name in document.get("solver", {}).get("files", []):
            (tmp_path / name).touch()
        (tmp_path / "study.toml").write_text(block, encoding="utf-8")
        assert StudyFile.load(tmp_path / "study.toml").problem.names == tuple(document["inputs"])


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("toml.md", [*study_file._SOLVER_KEYS, *study_file._RUN_KEYS, *options.NAMES]),
        ("studies.md", options.NAMES),
        ("criteria.md", [f'"{name}"' for name in CRITERIA]),
        ("journal.md", get_args(Origin)),
        ("plots.md", plots.__all__),
    ],
)
def test_a_reference_page_names_every_choice(page, names):
    assert [name for name in names if f"`{name}`" not in text(page)] == []


def test_every_command_has_a_row():
    assert re.findall(r"^\| `([a-z-]+)[ `]", text("commands.md").split("\n## ")[0], re.MULTILINE) == list(
        COMMANDS
    )


def test_the_first_page_links_to_every_other():
    assert set(re.findall(r"\]\((\w+\.md)", text("index.md"))) == set(PAGES) - {"README.md", "index.md"}


def test_every_public_name_is_in_the_api_reference_with_a_docstring():
    listed = re.findall(r"^::: (\S+)", text("api.md"), re.MULTILINE)
    loader = griffe.GriffeLoader(search_paths=[ROOT])
    for root in ("surrogate", "strategies", "tailsure", "benchmarks"):
        loader.load(root)
    public = [
        f"{package}.{name}" for package in PACKAGES for name in importlib.import_module(package).__all__
    ]
    assert sorted(listed) == sorted(public)
    assert [path for path in public if not loader.modules_collection[path].docstring] == []


def test_the_readme_lists_every_page_and_its_links_lead_somewhere():
    targets = set(re.findall(r"\]\((?!https?:|#)([^)#]+)", text("README.md")))
    assert {f"docs/{page}" for page in PAGES if page != "README.md"} <= targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_readme_states_the_limits_that_are_enforced():
    for limit in (f"{step.MAX_INPUTS} inputs", f"{step.MAX_RUNS:,} runs", f"{step.MAX_BATCH} points"):
        assert limit in text("README.md")


def test_the_readmes_study_file_is_part_of_the_plates():
    whole = tomllib.loads((ROOT / "examples" / "plate" / "study.toml").read_text(encoding="utf-8"))

    def within(part, whole):
        if not isinstance(part, dict):
            return part == whole
        return all(within(entry, whole[key]) for key, entry in part.items())

    assert within(tomllib.loads(blocks("README.md", "toml")[0]), whole)
