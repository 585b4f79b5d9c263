"""Steps, their environment, and the names of programs and signals."""

import hashlib
import os
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailsure as ts
from tailsure.solver.running.command import programs


@pytest.fixture
def solver(plane, tmp_path):
    def make(command, **options):
        return ts.Solver(plane, command, outputs={"y": {}}, base=tmp_path, folder=tmp_path, **options)

    return make


def test_steps_run_in_turn_in_one_folder_with_one_log(solver, tmp_path):
    build = ["sh", "-c", "echo built; printf '#!/bin/sh\\necho $1' > model; chmod +x model", "{{x1}}"]
    assert solver([build, ["./model", "{{x2}}"]])([1, 2]) == {"y": 2}
    assert next(tmp_path.glob("*/stdout")).read_text() == "built\n2.0\n"


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (["false"], "Step 2 of the solver, false, ended with exit code 1"),
        (["no-such-mesher"], "Cannot start no-such-mesher"),
        (["sh", "-c", "kill -SEGV $$"], r"Step 2 .* killed by signal 11 \(SIGSEGV"),
        (["sh", "-c", "sh -c 'kill -FPE $$'; exit $?"], r"exit code 136, .* signal 8 \(SIGFPE"),
        (["false", "&&", "true"], "no shell to act on &&"),
    ],
)
def test_a_step_that_crashes_is_named_and_is_the_last(solver, tmp_path, step, cause):
    with pytest.raises(ts.RunFailed, match=cause):
        solver([["echo", "1"], step, ["touch", "reached"]])([0, 0])
    assert not list(tmp_path.glob("*/reached"))


def test_the_steps_share_the_timeout(solver):
    with pytest.raises(ts.RunFailed, match=r"sleep, was ended at its timeout of 0\.5 s"):
        solver([["sleep", "0.3"]] * 40, timeout=0.5)([0, 0])


def test_env_is_filled_extends_its_own_variable_and_is_otherwise_text(solver, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "model").write_text('#!/bin/sh\nprintenv TEXT N; echo "$X"\n')
    (tmp_path / "bin" / "model").chmod(0o755)
    path = f"{tmp_path}/bin{os.pathsep}$PATH"
    env = {"PATH": path, "X": "{{x1}}", "TEXT": "$HOME \\1 {{x2}}", "N": 4}
    assert solver(["model"], env=env)([1.5, 2]) == {"y": 1.5}
    assert next(tmp_path.glob("*/stdout")).read_text() == "$HOME \\1 2.0\n4\n1.5\n"


def test_pwd_is_the_runs_folder(solver, tmp_path):
    solver([["printenv", "PWD"], ["echo", "1"]])([0, 0])
    (log,) = tmp_path.glob("*/stdout")
    assert log.parent.samefile(log.read_text().splitlines()[0])


@pytest.mark.parametrize(
    ("command", "env", "message"),
    [
        ([["a"], "b"], None, "list of steps"),
        ([["a"], []], None, "list of steps"),
        (["a"], ["A=1"], "table of variables"),
        (["a"], {"A=1": ""}, "variable's name"),
        (["a"], {"A": True}, "env.A is True"),
        (["a"], {"A": "{{X1}}"}, "env.A.*Did you mean 'x1'"),
    ],
)
def test_a_bad_command_is_refused_at_once(solver, command, env, message):
    with pytest.raises(ValueError, match=message):
        solver(command, env=env)


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("ccx -i plate", ["ccx"]),
        ("python3 -u beam.py beam.in", ["python3 beam.py"]),
        ("env A=/usr/share sh -c 'blockMesh > log 2>&1 && simpleFoam'", ["blockMesh", "simpleFoam"]),
        ("bash -lc 'module load foam; cd case; N=2 timeout 5m icoFoam'", ["icoFoam"]),
        ("/usr/bin/mpirun -np 4 --map-by=core simpleFoam -parallel", ["simpleFoam"]),
        ("bash run.sh", ["bash run.sh"]),
        ("mpirun --hostfile hosts ccx", ["mpirun --hostfile hosts ccx"]),
        ("sh -c 'for n in 1 2; do ccx $n; done'", ["sh -c 'for n in 1 2; do ccx $n; done'"]),
    ],
)
def test_the_program_behind_a_shell_or_launcher_is_named_and_never_guessed(line, names):
    assert programs(shlex.split(line)) == names


WRAPPERS = [
    ["env", "A=/b c"],
    ["mpirun", "-np", "4"],
    ["timeout", "2h"],
    ["nice"],
    ["sh", "-c"],
    ["bash", "-lc"],
]


@settings(derandomize=True, max_examples=50)
@given(
    st.lists(st.sampled_from(WRAPPERS), max_size=4), st.lists(st.text("a '\"$=-1", max_size=4), max_size=3)
)
def test_no_nesting_of_launchers_and_shells_hides_the_program(wrappers, arguments):
    step = ["ccx", *arguments]
    for wrapper in wrappers:
        step = [*wrapper, shlex.join(step)] if wrapper[0].endswith("sh") else [*wrapper, *step]
    assert programs(step) == ["ccx"]


def test_a_solver_that_uses_no_new_key_has_the_fingerprint_that_older_journals_hold(solver, tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "deck").write_text("{{x1}} {{x2}}")
    (tmp_path / "case" / "mesh").write_text("1 2")
    deck, mesh = (hashlib.sha256(text).hexdigest() for text in (b"{{x1}} {{x2}}", b"1 2"))
    stored = {"command": ["ccx", "1"], "format": None, "template case/deck": deck, "file case/mesh": mesh}
    old = solver(["ccx", 1], files=["case"], templates=["case/deck"])
    # A pending run is known again by a digest of these entries in this order.
    assert list(old._fingerprint()["run"].items()) == list(stored.items())
    assert solver([["ccx", 1]], templates=["case"], env={}, forbid=[])._fingerprint() == old._fingerprint()


@pytest.mark.parametrize(
    ("command", "options", "change"),
    [
        ([["true"], ["echo", "1"]], {}, "the command was"),
        (["echo", "1"], {"env": {"A": 1}}, "the environment is new"),
        (["echo", "1"], {"require": "1"}, "the required text is new"),
        (["echo", "1"], {"forbid": "2"}, "the forbidden text is new"),
    ],
)
def test_each_key_is_part_of_the_solver(plane, solver, command, options, change):
    study = ts.Study(plane)
    study.run(solver(["echo", "1"]), budget=1, progress=False)
    with pytest.raises(ValueError, match=change):
        study.run(solver(command, **options), budget=2, progress=False)


@pytest.mark.slow
def test_the_report_states_the_programs_the_environment_and_the_patterns(plane, solver, tmp_path):
    study = ts.Study(plane)
    steps = [["env", "A=1", "true"], ["sh", "-c", "echo 1"]]
    study.run(solver(steps, env={"B": "<b>"}, require="1", forbid="<i>"), budget=1, progress=False)
    study.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in (">true, echo<", "B=&lt;b&gt;", "required text", "&lt;i&gt;"):
        assert text in page
