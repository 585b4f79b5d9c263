"""explain, answer, what-if, verify, and what they and report make of an edited study file."""

import hashlib

import numpy as np
import pytest
from scipy import special

import tailsure as ts

ROOT_2 = np.sqrt(2)


@pytest.fixture
def ran(project, tailsure):
    """g = x1 + x2 > 3, with an exact model."""
    project.write(run='budget = 60\ntrend = "linear"\nwarp = false')
    study = ts.load(project.toml)[0]
    assert study.run(np.sum, progress=False).converged
    return project


def test_explain_gives_beta_the_modes_and_the_sensitivities(tailsure, ran):
    found = tailsure("explain", ran.toml, "--json").json
    (mode,) = found["modes"]
    assert [found["beta"], mode["beta"]] == pytest.approx([3 / ROOT_2] * 2, abs=0.01)
    assert (mode["point"], mode["outputs"]) == (pytest.approx({"x1": 1.5, "x2": 1.5}, abs=0.01), ["g"])
    assert found["sensitivities"]["x1"]["importance"] == pytest.approx(0.5, abs=0.01)
    assert found["notices"] == found["warnings"] == []
    assert "mode 1" in tailsure("explain", ran.toml).out


@pytest.mark.slow
def test_each_question_is_read_off_the_model_and_writes_nothing(tailsure, ran):
    journal = ran.folder / "study.tailsure" / "journal.sqlite"
    before = journal.read_bytes()

    def ask(*question):
        return tailsure("answer", ran.toml, *question, "--json").json

    rows = ask("--exceedance", "g", "-1e-1", 4)["rows"]
    assert [row["p"] for row in rows] == pytest.approx(special.ndtr([0.1 / ROOT_2, -4 / ROOT_2]), rel=0.03)
    assert ask("--fragility", "x1", 1)["rows"][0]["p"] == pytest.approx(special.ndtr(-2), rel=0.03)
    assert ask("--quantile", "g", 0.999)["value"] == pytest.approx(ROOT_2 * special.ndtri(0.999), abs=0.02)
    assert ask("--solve", "x2", 1e-4)["value"] == pytest.approx(3 + ROOT_2 * special.ndtri(1e-4), abs=0.02)
    assert [ask("--safe", "x1=2", f"x2={x2}")["safe"] for x2 in (0.9, 1.1)] == [True, False]
    assert "threshold" in tailsure("answer", ran.toml, "--exceedance", "g", 4).out
    assert journal.read_bytes() == before
    assert not ran.logged("start")


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (["--exceedance", "h", 1], "'h'"),
        (["--exceedance", "g"], "one value or more"),
        (["--fragility", "x1", "1,5"], "'1,5' is not a number"),
        (["--quantile", "g", 99], "between 0 and 1"),
        (["--solve", "x1", 1e-3, "--budget", 9], "Give --run"),
        (["--safe", "x1"], "INPUT=VALUE"),
        (["--safe", "x1=1", "--run"], "makes no runs"),
    ],
)
def test_a_bad_question_is_refused(tailsure, project, question, words):
    x = np.random.default_rng(0).standard_normal((5, 2))
    ts.load(project.toml)[0].tell(x, x.sum(axis=1))
    ended = tailsure("answer", project.toml, *question)
    assert ended.code == 2
    assert words in ended.err


@pytest.mark.parametrize("command", [["explain"], ["answer", "--solve", "x1", 0.1], ["verify"]])
def test_with_no_runs_the_remedy_is_named(tailsure, project, command):
    ended = tailsure(command[0], project.toml, *command[1:])
    assert (ended.code, "tailsure run" in ended.err) == (2, True)


@pytest.mark.slow
def test_a_question_makes_its_own_runs_once(tailsure, ran):
    question = ["answer", ran.toml, "--solve", "x1", 1e-5, "--run", "--json", "-q"]
    found = tailsure(*question).json
    assert found["converged"]
    assert found["value"] == pytest.approx(3 + ROOT_2 * special.ndtri(1e-5), abs=0.02)
    made = len(ran.logged("start"))
    assert made > 0
    assert tailsure(*question).json == found
    assert len(ran.logged("start")) == made


@pytest.mark.slow
def test_an_edited_limit_gets_its_new_answer_and_a_notice(tailsure, ran):
    ran.edit("above = 3", "above = 4")
    ran.edit("budget = 60", "budget = 60\ntarget = 0.01")
    ended = tailsure("answer", ran.toml, "--fragility", "x1", 1, "--json")
    assert ended.json["rows"][0]["p"] == pytest.approx(special.ndtr(-3), rel=0.03)
    for words in ("g > 3 is gone", "g > 4 is new", "target was none and is now 0.01"):
        assert words in ended.err
        assert words in ended.json["notices"][0]
    assert "g > 4 is new" in tailsure("report", ran.toml).err
    page = (ran.folder / "study.html").read_text(encoding="utf-8")
    assert "g &gt; 4 is new" in page
    assert "at most 0.01" in page


def test_an_edited_distribution_gets_the_old_answer_and_says_so(tailsure, ran):
    ran.edit('x1 = { law = "normal", mean = 0', 'x1 = { law = "normal", mean = 1')
    ended = tailsure("answer", ran.toml, "--quantile", "g", 0.5, "--json")
    assert ended.json["value"] == pytest.approx(0, abs=0.03)
    assert "as it was last run" in ended.err
    assert "'x1' was" in ended.err


def test_what_if_carries_the_runs_to_another_file(tailsure, ran):
    other = ran.folder / "stronger.toml"
    other.write_text(ran.toml.read_text().replace("mean = 0", "mean = -1", 1))
    found = [tailsure("what-if", ran.toml, other, "--json").json for _ in range(2)]
    assert found[0]["p"] == pytest.approx(special.ndtr(-4 / ROOT_2), rel=0.03)
    assert found[0]["calls"] == found[1]["calls"] == tailsure("status", other, "--json").json["calls"]
    assert "the study itself" in tailsure("what-if", ran.toml, ran.toml).err
    other.write_text(ran.toml.read_text().replace('{ law = "normal", mean = 0, sd = 1 }', "2.0", 1))
    assert "cannot become a constant" in tailsure("what-if", ran.toml, other).err


@pytest.mark.slow
def test_verify_against_another_solver_reports_its_bias(tailsure, ran):
    (ran.folder / "fine.py").write_text(
        (ran.folder / "solver.py").read_text("utf-8").replace("x1 + x2", "x1 + x2 + 0.4"), "utf-8"
    )
    fine = ran.folder / "fine.toml"
    fine.write_text(ran.toml.read_text("utf-8").replace("solver.py", "fine.py"), "utf-8")
    found = tailsure("verify", ran.toml, "-n", 12, "--against", fine, "--json").json
    assert not found["agrees"]
    assert found["details"]["bias"]["g"] == pytest.approx(0.4, abs=0.02)
    assert "two solvers" in tailsure("verify", ran.toml, "--against", fine, "--tell").err


@pytest.mark.slow
def test_verify_keeps_its_runs_and_the_report_names_it_and_the_solver(tailsure, ran):
    calls = tailsure("run", ran.toml, "--json").json["calls"]
    found = tailsure("verify", ran.toml, "-n", 6, "--json").json
    assert (found["calls"], found["agrees"]) == (6, True)
    assert len(tailsure("export", ran.toml, "--verifying").out.splitlines()) == 7
    assert tailsure("status", ran.toml, "--json").json["calls"] == calls
    tailsure("verify", ran.toml, "-n", 6, "--tell")
    assert len(ran.logged("start")) == 6
    assert tailsure("status", ran.toml, "--json").json["calls"] == calls + 6

    digest = hashlib.sha256((ran.folder / "solver.py").read_bytes()).hexdigest()
    ran.edit("x1 + x2", "x1 - x2", "solver.py")
    assert "solver.py was edited" in tailsure("verify", ran.toml).err
    assert "earlier solver" in tailsure("report", ran.toml).err
    page = (ran.folder / "study.html").read_text(encoding="utf-8")
    for words in ("A verification by 6 new runs", "-I -S solver.py", digest, "earlier solver"):
        assert words in page
