"""`require` and `forbid`."""

import tracemalloc

import pytest

import tailsure as ts
from tailsure.solver.running.verdicts import Verdict
from tailsure.text.blocks import BLOCK


@pytest.fixture
def solver(plane, tmp_path):
    def make(**options):
        script = "echo converged in 9; echo 1; echo 'warning: slow' >&2; echo 'step cut' > job.log"
        return ts.Solver(
            plane, ["sh", "-c", script], outputs={"y": {}}, base=tmp_path, folder=tmp_path, **options
        )

    return make


def test_a_run_that_prints_all_that_is_required_and_nothing_forbidden_counts(solver):
    require = [r"^converged in \d+$", "slow", {"file": "job.log", "pattern": "(step) (cut)"}]
    assert solver(require=require, forbid=["cut", {"file": "stdout", "pattern": "slow"}])([0, 0]) == {"y": 1}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"require": ["converged", "End"]},
            "require asks for 'End' in stdout or stderr, and nothing matches",
        ),
        ({"require": {"file": "job.sta", "pattern": "End"}}, "job.sta, and the solver wrote no such file"),
        ({"forbid": ["fatal", "slow"], "require": "End"}, "matches stderr, line 1, 'warning: slow'"),
        ({"forbid": {"file": "job.log", "pattern": "cut"}}, "matches job.log, line 1, 'step cut'"),
    ],
)
def test_any_other_run_has_crashed(solver, options, cause):
    with pytest.raises(ts.RunFailed, match=cause):
        solver(**options)([0, 0])


def test_a_pattern_that_is_added_later_names_the_earlier_runs_that_it_rejects(plane, tmp_path):
    def run(**options):
        solver = ts.Solver(plane, ["printf", "%s\\n", "{{x1}}", "{{x2}}"], outputs={"y": {}}, **options)
        study.run(solver, budget=2, progress=False)

    study = ts.Study(plane, design=[[1, 1], [-1, 2]], path=tmp_path / "study.tailsure")
    run()
    with pytest.raises(
        ValueError, match=r"'\^-' in stdout or stderr makes crashes of runs already made \(2\)"
    ):
        run(forbid="^-")
    with pytest.raises(ValueError, match=r"the forbidden text is new\. Undo"):
        run(forbid="nan")


def test_a_file_that_forbid_cannot_find_gets_a_warning(solver):
    with pytest.warns(UserWarning, match=r"job\.err, but the solver wrote no such file"):
        assert solver(forbid={"file": "job.err", "pattern": "cut"})([0, 0]) == {"y": 1}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("*ERROR", r"give '\\\*ERROR'"),
        ("error|", "even where nothing was printed"),
        (True, "Give a pattern"),
        ({"file": "log"}, "Give a pattern"),
        ({"patern": "a"}, "Did you mean 'pattern'"),
        ({"file": "../log", "pattern": "a"}, "inside the run's folder"),
        ({"file": "old.log", "pattern": "a"}, "also copied in"),
    ],
)
def test_a_bad_pattern_is_refused_at_once(solver, tmp_path, given, message):
    (tmp_path / "old.log").touch()
    with pytest.raises(ValueError, match=f"forbid: .*{message}"):
        solver(forbid=given, files=["old.log"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252", "cp1250"])
def test_a_log_is_searched_whatever_its_encoding_line_ends_and_colours(tmp_path, encoding):
    (tmp_path / "log").write_bytes("début\r\n\x1b[31mcalcul\x1b[0m échoué\r\n".encode(encoding))
    assert "log, line 2" in Verdict(False, "^calcul échoué$", "log").objection(tmp_path)


def test_a_long_log_is_searched_in_bounded_memory(tmp_path):
    with (tmp_path / "stdout").open("w") as log:
        log.writelines(["x" * 1023 + "\n"] * (40 * BLOCK // 1024) + ["analyze failed\n"])
    tracemalloc.start()
    try:
        cause = Verdict(False, r"analyze\s+failed", None).objection(tmp_path)
        assert f"line {40 * BLOCK // 1024 + 1}," in cause
        assert tracemalloc.get_traced_memory()[1] < 15 * BLOCK
    finally:
        tracemalloc.stop()


def test_the_lines_that_init_shows_work(tailsure, tmp_path):
    tailsure("init")
    study = tmp_path / "study.toml"
    text = study.read_text()
    for key in ("require", "forbid", "env"):
        text = text.replace(f"# {key} =", f"{key} =")
    study.write_text(text)
    ended = tailsure("check")
    assert (ended.code, "require asks for 'solution converged'" in ended.err) == (3, True)
