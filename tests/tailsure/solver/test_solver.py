import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import tailsure as ts
from tailsure.solver.reading.outputs import Rule
from tailsure.solver.running.supervisor import end_solver
from tailsure.solver.study_runs import differences
from tailsure.solver.writing.templates import fill

PYTHON = [sys.executable, "-I", "-S"]


@pytest.fixture
def solver(plane, tmp_path):
    def make(code, *arguments, outputs=None, **options):
        command = [*PYTHON, "-c", code, *arguments]
        outputs = outputs or {"y": {"pattern": r"y = (\S+)"}}
        return ts.Solver(
            plane, command, outputs=outputs, base=tmp_path, folder=tmp_path / "é runs", **options
        )

    return make


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_formats_and_the_solvers_own_braces():
    text = "{{R:.2e}} {{R:%6.1f}} {{R}} {{{R}}} {{1, 2}} ${R}"
    assert fill(text, {"R": 12.345}, ".1f") == "1.23e+01   12.3 12.3 {12.3} {{1, 2}} ${R}"


def test_each_run_has_a_fresh_folder_with_its_files_and_logs(solver, tmp_path):
    (tmp_path / "mesh dir").mkdir()
    (tmp_path / "mesh dir" / "pièce.bin").write_bytes(b"\xff{{x1}}")
    (tmp_path / "deck é.txt").write_bytes("° {{x1}}\r\n{{x2}}".encode("cp1252"))
    code = "import sys; open('new', 'x'); print('y = 1'); print('careful', file=sys.stderr)"
    run = solver(code, templates=["deck é.txt"], files=["mesh dir"])
    assert run([0.1, 1 / 3]) == run([0.1, 1 / 3]) == {"y": 1}
    _, folder = (tmp_path / "é runs").iterdir()
    assert (folder / "deck é.txt").read_bytes() == b"\xb0 0.1\r\n0.3333333333333333"
    assert (folder / "mesh dir" / "pièce.bin").read_bytes() == b"\xff{{x1}}"
    assert json.loads((folder / "inputs.json").read_text()) == {"x1": 0.1, "x2": 1 / 3}
    assert ((folder / "stdout").read_text(), (folder / "stderr").read_text()) == ("y = 1\n", "careful\n")


def test_arguments_are_filled_and_never_meet_a_shell(solver):
    code = "import sys; assert sys.argv[3] == '$(echo a); * > b'; print('y =', sys.argv[1])"
    assert solver(code, "{{x2}}", "{{x1}}", "$(echo a); * > b")([1, 2]) == {"y": 2}


@pytest.mark.parametrize(
    ("program", "copied"), [("./go.sh", []), ("./go.sh", ["go.sh"]), ("go.sh", ["go.sh"])]
)
def test_a_program_beside_the_study_is_found(plane, tmp_path, program, copied):
    (tmp_path / "go.sh").write_text("#!/bin/sh\necho 7\n")
    (tmp_path / "go.sh").chmod(0o755)
    run = ts.Solver(plane, [program], outputs={"y": {}}, files=copied, base=tmp_path, folder=tmp_path)
    assert run([0, 0]) == {"y": 7}


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import sys; print('y = 1'); sys.exit('singular matrix')", "(?s)exit code 1.*singular matrix"),
        ("import os; os.kill(os.getpid(), 9)", "signal 9"),
        ("print('nothing')", "No output 'y', despite exit code 0"),
        ("print('y = NaN')", "'y' is nan"),
        ("print('y = -Infinity')", "'y' is -inf"),
        ("print('y = ******')", "not a number"),
    ],
)
def test_failures_have_a_cause(solver, code, cause):
    with pytest.raises(ts.RunFailed, match=cause):
        solver(code)([0, 0])


def test_a_missing_program_or_script_is_named(plane, tmp_path):
    (tmp_path / "model.py").touch()
    for command, cause in [
        (["no-such-solver"], "Cannot start no-such"),
        (["sh -c true"], "each argument as an item"),
        ([*PYTHON, "model.py"], "add it to files"),
    ]:
        with pytest.raises(ts.RunFailed, match=cause):
            ts.Solver(plane, command, outputs={"y": {}}, base=tmp_path, folder=tmp_path)([0, 0])


@pytest.mark.parametrize(
    "child",
    ["(trap '' TERM; sleep 600)", "timeout 600 sleep 600", "setsid sleep 600"],
    ids=["deaf", "group", "session"],
)
@pytest.mark.slow
def test_a_timeout_ends_all_that_the_solver_started(plane, tmp_path, wait_until, child):
    command = ["sh", "-c", f"{child} & echo $! > child; echo 1; wait"]
    with pytest.raises(ts.RunFailed, match=r"timeout of 1\.5 s"):
        ts.Solver(plane, command, outputs={"y": {}}, timeout=1.5, folder=tmp_path)([0, 0])
    pid = int(next(tmp_path.glob("*/child")).read_text())
    wait_until(lambda: not is_alive(pid))


def test_a_solver_under_a_wrapping_script_has_time_to_tidy_up(tmp_path, wait_until):
    inner = "trap 'sleep 0.2; touch tidied; exit' TERM; touch ready; while :; do sleep 0.05; done"
    with subprocess.Popen(
        ["sh", "-c", f'sh -c "{inner}"; exit'], cwd=tmp_path, start_new_session=True
    ) as wrapper:
        wait_until((tmp_path / "ready").exists)
        end_solver(wrapper.pid, grace=60)
    assert (tmp_path / "tidied").exists()


@pytest.mark.parametrize(
    ("content", "rule", "value"),
    [
        (b"r = 5\r\nr = 1.0D+03\r\n", {"pattern": r"^r = (.*)$"}, 1000),
        (b"r = 5\nr = 6", {"pattern": r"r = (\S+)", "index": 0}, 5),
        (b"\xff r= 0.25-100,", {"pattern": r"r=\s*(\S+)"}, 0.25e-100),
        (b"r = \x1b[32m-2.5\x1b[0m", {"pattern": r"r = (\S+)"}, -2.5),
        ("flèche 4".encode("utf-16"), {"pattern": r"flèche (\d)"}, 4),
        (b"r(1) = -2.5D+1", {"pattern": r"(?:r|s)[(]1\) = ([-+]?\d+(\.\d+)?([eD][-+]?\d+)?)"}, -25),
        (b"starting\n 42 \n\n", {}, 42),
        (b'{"a": {"b": [1, 2.5]}}', {"key": "a.b[1]"}, 2.5),
        (b'log\n{"a.b": "1d2"}\nbye', {"key": "a.b"}, 100),
        (b"t,Gain\n0,1\n1,2\n", {"column": "gain"}, 2),
        (b"Title\nt;gain\n0;1,250\n", {"column": "gain"}, 1.25),
        (b"  t   gain\n  0  1.5D0\n", {"column": "gain"}, 1.5),
        (b"gain\n3\n", {"column": "gain"}, 3),
        (b"# made today, at noon\n0 1.5\n1 2.5\n", {"column": 2, "index": 0}, 1.5),
    ],
)
def test_outputs(tmp_path, content, rule, value):
    (tmp_path / "stdout").write_bytes(content)
    assert Rule.of(rule, "y").read(tmp_path) == value


@pytest.mark.parametrize(
    ("content", "rule", "cause"),
    [
        (b"", {"file": "out.json", "key": "a"}, "wrote no file out.json"),
        (b'{"b": 1}', {"key": "a"}, r"no key 'a', only \['b'\]"),
        (b'{"a": true}', {"key": "a"}, "not a number"),
        (b'{"a": 1', {"key": "a"}, "not JSON"),
        (b"t,gain\n0,1\n1,", {"column": "gain"}, "not a number"),
        (b"t,gain\n0,1,5\n", {"column": "gain"}, "more cells"),
        (b"r = 1,234", {"pattern": r"r = (\S+)"}, "1.234 or 1234"),
        (b"r = 1.5k", {"pattern": r"r = (\S+)"}, "not a number"),
    ],
)
def test_an_output_is_never_guessed(tmp_path, content, rule, cause):
    (tmp_path / "stdout").write_bytes(content)
    with pytest.raises(ts.RunFailed, match=cause):
        Rule.of(rule, "y").read(tmp_path)


def test_gradients_are_read_and_may_be_missing(solver, plane):
    rules = {"y": {name: {"pattern": rf"d{name} (\S+)"} for name in plane.names}}
    study = ts.Study(plane, gradients=True)
    study.run(solver("print('y = 1 dx1 2')", gradients=rules), budget=1, progress=False)
    np.testing.assert_array_equal(study.to_frame().filter(like="d(y)"), [[2, np.nan]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "ngspice -b deck"}, "list of arguments"),
        ({"templates": ["deck"]}, r"deck, line 2, \{\{X2\}\}.*Did you mean 'x2'"),
        ({"templates": ["absent"]}, "Cannot read the template"),
        ({"files": ["absent"]}, "does not exist"),
        ({"command": ["a", "{{x1:d}}"]}, "not a number format"),
        ({"timeout": 0}, "timeout"),
        ({"outputs": {"y": {"patern": "a"}}}, "outputs.y.*Did you mean 'pattern'"),
        ({"outputs": {"y": {"pattern": "(a"}}}, "regular expression"),
        ({"outputs": {"y": {"pattern": "(a)(b)"}}}, "2 groups"),
        ({"outputs": {"y": {"pattern": r"(?:([(]\()(?P<n>b))"}}}, "2 groups"),
        ({"outputs": {"y": {"file": "../shared"}}}, "inside the run's folder"),
        ({"outputs": {"y": {"file": "deck"}}, "files": ["deck"]}, "also copied in"),
        ({"outputs": {"a": {}, "b": {}}}, "not 'y'"),
    ],
)
def test_a_bad_description_is_refused_at_once(plane, tmp_path, options, message):
    (tmp_path / "deck").write_text("{{x1}}\n{{X2}}")
    with pytest.raises(ValueError, match=message):
        ts.Solver(plane, **{"command": ["a"], "outputs": {"y": {}}, "base": tmp_path, **options})


def test_an_input_that_reaches_no_template_is_pointed_out(solver):
    with pytest.warns(UserWarning, match=r"\{\{x2\}\}"):
        solver("", "{{x1}}")


def test_a_script_named_by_its_full_path_is_part_of_the_solver(plane, tmp_path):
    def run(code, budget):
        Path(script := tmp_path / "model.py").write_text(code)
        solver = ts.Solver(plane, [*PYTHON, script], outputs={"y": {}})
        ts.Study(plane, path=tmp_path / "study.db").run(solver, budget=budget, progress=False)

    run("print(1)", 1)
    assert (tmp_path / "study.db.runs" / "0001" / "stdout").exists()
    with pytest.raises(ValueError, match=r"script model\.py was edited"):
        run("print(2)", 2)


def test_a_program_beside_the_study_is_part_of_the_solver(plane, tmp_path):
    def run(value, budget):
        (tmp_path / "solve").write_text(f"#!/bin/sh\necho {value}\n")
        (tmp_path / "solve").chmod(0o755)
        solver = ts.Solver(plane, ["./solve"], outputs={"y": {}}, base=tmp_path)
        ts.Study(plane, path=tmp_path / "study.db").run(solver, budget=budget, progress=False)

    run(1, 1)
    run(1, 2)
    with pytest.raises(ValueError, match=r"program \./solve was edited"):
        run(2, 3)


def test_runs_that_ignored_the_index_of_a_json_key_are_not_mixed_with_new_ones(solver):
    def changes(index):
        rule = {"file": "out.json", "key": "stress", "index": index}
        now = solver("", "{{x1}}", "{{x2}}", outputs={"y": rule})._fingerprint()
        return differences({"run": now["run"], "read": {"output y": rule}}, now)  # as format 2 stored it

    assert changes(-1) == []
    assert changes(0) == ["an earlier release read the last JSON entry for the output y, not entry 0"]
