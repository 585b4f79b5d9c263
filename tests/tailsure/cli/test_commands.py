import csv
import io
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import tailsure as ts


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.slow
def test_a_new_users_first_minutes(tailsure):
    assert tailsure("init").code == 0
    assert tailsure("status", "--json").json["p"] is None
    assert "deflection = 6.095" in tailsure("check").out
    result = tailsure("run", "--json").json
    assert (result["converged"], result["failed"]) == (True, 0)
    assert result["interval"][0] < 0.01437 < result["interval"][1]  # by Monte Carlo, 4e7 points
    assert tailsure("status", "--json").json == {**result, "running": False}
    assert len(rows(tailsure("export").out)) == result["calls"]
    assert len(ts.Study.open("study.tailsure").x) == len(list(Path("study.tailsure/runs").iterdir()))
    assert "exists already" in tailsure("init").err


def test_a_larger_budget_or_new_threshold_reuses_the_runs(tailsure, project):
    tailsure("run", project.toml)
    project.edit("above = 3", "above = 2")
    project.edit("[solver]", "[solver]\ntimeout = 99")
    assert "has been edited" in tailsure("status", project.toml).err
    assert tailsure("run", project.toml, "--budget", 5, "--workers", 2, "--json").json["calls"] == 5
    assert len(project.points("start")) == 5


def test_a_study_folder_can_be_moved(tailsure, project):
    project.write("").edit(str(project.folder / "log"), "log", "solver.py")
    tailsure("run", project.toml)
    moved = project.folder.rename(project.folder.with_name("elsewhere"))
    assert tailsure("run", moved, "--budget", 4, "--json").json["calls"] == 4


@pytest.mark.parametrize(
    ("name", "old", "new", "difference"),
    [
        ("solver.py", "x1 + x2", "x2 + x1", "the file solver.py was edited"),
        ("point.txt", " ", "  ", "the template point.txt was edited"),
        ("study.toml", '"-I", ', "", "the command was"),
        ("study.toml", "'g = ", "'= ", "the output g was"),
    ],
)
def test_a_changed_solver_is_refused_unless_vouched_for(tailsure, project, name, old, new, difference):
    tailsure("run", project.toml, "--budget", 1)
    project.edit(old, new, name)
    refused = tailsure("run", project.toml)
    assert refused.code == 2
    assert difference in refused.err
    assert tailsure("run", project.toml, "--same-solver", "--json").json["calls"] == 3


@pytest.mark.slow
def test_a_broken_solver_stops_the_study_in_its_own_words_and_can_be_mended(tailsure, project):
    project.write("sys.exit('=licence server down')", run="budget = 6")
    for command in ("check", "run"):
        ended = tailsure(command, project.toml)
        assert ended.code == 3
        assert "licence server down" in ended.err
    assert "run 5: The solver ended with exit code 1" in tailsure("status", project.toml).out
    assert [(row["g"], row["status"]) for row in rows(tailsure("export", project.toml).out)] == [
        ("", "failed")
    ] * 5
    project.write(run="budget = 6")
    assert tailsure("run", project.toml, "--json").json["failed"] == 0


def test_by_hand_through_a_workbook(tailsure, project):
    project.write(run="budget = 4")
    assert tailsure("ask", project.toml, "-n", 3, "-o", "todo.xlsx").code == 0
    book = openpyxl.load_workbook("todo.xlsx")
    for _, x1, x2, g in list(book.active)[1:3]:
        x1.value, x2.value, g.value = round(x1.value, 3), round(x2.value, 3), x1.value + x2.value
    book.save("todo.xlsx")
    assert "Tell it first" in tailsure("ask", project.toml, "-o", "todo.xlsx").err
    assert "2 asked for, 1 left blank" in tailsure("tell", project.toml, "todo.xlsx").out
    assert tailsure("tell", project.toml, "todo.xlsx", "--json").json["calls"] == 2
    assert [row["run"] for row in rows(tailsure("ask", project.toml, "--pending").out)] == ["3"]
    assert [row["run"] for row in rows(tailsure("ask", project.toml, "-n", 3).out)] == ["4"]
    assert "budget of 4 runs is spent" in tailsure("ask", project.toml).err
    tailsure("ask", project.toml, "--cancel")
    assert tailsure("status", project.toml, "--json").json["pending"] == 0


def test_gradients_and_several_outputs_from_the_file(tailsure, project):
    project.write("""print('{"h": %r, "dh": [1, -1]}' % (x1 - x2))""", run="budget = 2\nbatch = 2")
    project.edit("[solver]", "h = { outside = [-4, 4] }\n[solver]")
    rules = 'h = { key = "h" }\n[solver.gradients]\nh.x1 = { key = "dh[0]" }\nh.x2 = { key = "dh[1]" }'
    project.edit("[run]", f"{rules}\n[run]")
    assert tailsure("check", project.toml, "--json").json["gradients"] == {"d(h)/d(x1)": 1, "d(h)/d(x2)": -1}
    tailsure("run", project.toml)
    _, row = rows(tailsure("export", project.toml).out)
    assert float(row["h"]) == float(row["x1"]) - float(row["x2"])
    assert (row["d(h)/d(x2)"], row["d(g)/d(x1)"]) == ("-1.0", "")


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["run", "absent.toml"], 2, "Cannot read the study file absent.toml"),
        (["status", "absent.toml"], 2, "absent.toml"),
        (["tell", "absent.csv"], 2, "Cannot read the table"),
        (["tell", "study.toml"], 2, "Give the table"),
        (["tell", "beam.in"], 2, "Nothing was recorded"),
        (["ask", "-n", 0], 2, "--count is 0"),
        (["export", "-o", "study.toml"], 2, ".csv"),
        (["export", "-o", "nowhere/runs.csv"], 2, "no folder"),
        (["run", "--rtol", 10], 2, "rtol is 10"),
        (["init", "beam.py/study.toml"], 6, "beam.py"),
    ],
)
def test_mistakes_get_a_message_and_an_exit_code(tailsure, arguments, code, message):
    tailsure("init")
    ended = tailsure(*arguments)
    assert (ended.code, ended.out) == (code, "")
    assert message in ended.err


def test_journal_errors_have_their_own_exit_codes(tailsure, project):
    tailsure("ask", project.toml)
    study = ts.Study.open(project.toml)
    with study._state.records.driving():
        assert tailsure("run", project.toml).code == 4
        assert tailsure("status", project.toml, "--json").json["running"]
    study.path.write_text("not a database, but long enough to be looked at" * 9)
    assert [tailsure(command, project.toml).code for command in ("run", "status", "export")] == [5, 5, 5]


@pytest.mark.slow
def test_help_and_status_do_not_import_torch(tailsure, project):
    def imported(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "tailsure", *arguments]
        ended = subprocess.run(command, capture_output=True, text=True, check=True)
        return ended.stdout, {line.split("|")[-1].strip() for line in ended.stderr.splitlines()}

    tailsure("run", project.toml, "--budget", 12)
    assert not {"torch", "numpy"} & imported("--help")[1]
    shown, modules = imported("status", project.toml)
    assert "p = 0.01" in shown
    assert "numpy" in modules
    assert "torch" not in modules


@pytest.mark.slow
def test_status_repeats_the_verdict_of_a_converged_run(tailsure, project):
    ran = tailsure("run", project.toml, "--json", "--budget", 30, "--rtol", 0.3).json
    assert ran["converged"]
    assert tailsure("status", project.toml, "--json").json == {**ran, "running": False}


def test_tell_points_out_a_column_in_another_unit(tailsure):
    tailsure("init")
    Path("old.csv").write_text("load,modulus,height (mm),deflection\n2500,2.1e11,50,6.1\n")
    told = tailsure("tell", "old.csv")
    assert (told.code, told.err.count("Warning")) == (0, 1)
    assert "run 1 has height = 50, far outside" in told.err
    assert tailsure("tell", "old.csv").err == ""
