"""Studies of an array: the journal, told runs, the profile and the report."""

import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailsure as ts
from tailsure.cli import main
from tailsure.pages.front import _share

INPUTS = {"a": stats.norm(), "b": stats.norm()}
YEARS = np.linspace(0.0, 10.0, 41)
LIMITS = 4.0 - 0.1 * YEARS
PROBLEM = ts.Problem(INPUTS, {"load": ts.Above(LIMITS)}, over=pd.Index(YEARS, name="year"))
X = np.array([[0.5, 1.0], [-1.0, 2.0], [2.0, 0.25]])


def load(x):
    return x[..., :1] * np.cos(YEARS / 4) + x[..., 1:] * np.sin(YEARS / 4)


def exact(rows):
    """By integration over the directions of the plane."""
    turns = np.linspace(0, 2 * np.pi, 4000, endpoint=False)[:, None]
    reach = LIMITS[rows] / np.cos(turns - YEARS[rows] / 4).clip(1e-9)
    return np.exp(-(reach.min(axis=1) ** 2) / 2).mean()


@pytest.mark.parametrize(
    "form",
    [
        lambda y: y,
        lambda y: {"load": y},
        lambda y: y.tolist(),
        lambda y: pd.DataFrame(y, columns=YEARS).iloc[:, ::-1],
        lambda y: [{"load": pd.Series(row, YEARS)} for row in y],
    ],
)
def test_told_arrays_are_stored_whole(form, tmp_path):
    ts.Study(PROBLEM, path=tmp_path / "s.db").tell(X, form(load(X)))
    study = ts.Study.open(tmp_path / "s.db")
    assert np.array_equal(study.y, load(X))
    assert study.problem.failure == PROBLEM.failure
    other, table = ts.Study(PROBLEM), study.to_frame()
    other.tell(table, table)
    other.tell(X[0], load(X[0]))
    assert np.array_equal(other.y, load(X))
    assert np.array_equal(study.what_if(failure=ts.Below(-3)).y, load(X))


def test_the_first_run_gives_the_labels_and_later_ones_must_have_them(tmp_path):
    problem = ts.Problem(INPUTS, ts.Above(9), over="node")
    answers = iter([np.nan, {7: 1.0, 3: 2.0}, {3: 4.0, 7: 3.0}, {3: 1.0, 8: 1.0}])
    study = ts.Study(problem, path=tmp_path / "s.db")
    study.run(lambda x: next(answers), budget=4, progress=False)
    again = ts.Study(problem, path=tmp_path / "s.db")
    assert again.problem.over["y"].tolist() == [7, 3]
    assert again.y[1:3].tolist() == [[1, 2], [3, 4]]
    assert "lacks 7 and has 8" in again.to_frame()["cause"][3]
    for over, message in [([7, 4], "labels of output 'y' are not those"), (None, "is now one number")]:
        with pytest.raises(ValueError, match=message):
            ts.Study(ts.Problem(INPUTS, ts.Above(9), over=over), path=tmp_path / "s.db")


@pytest.mark.parametrize(
    ("share", "error", "text"), [(0.44, 0.49, "44% (0% to 93%)"), (0.44, 0.05, "44% ± 5%")]
)
def test_a_share_never_reaches_below_nothing(share, error, text):
    assert _share(share, error) == text


STUDY_FILE = """
[inputs]
a = {{ distribution = "normal", mean = 0, sd = 1 }}
[failure]
head = {{ above = 3, unit = "m" }}
[solver]
command = [{python!r}, "-c", "print('node head'); print('J1', {{{{a}}}}); print('J2', 2 * {{{{a}}}})"]
outputs.head = {{ column = "head", {rule} }}
"""


def test_a_solver_s_table_is_suggested_kept_exported_and_told(tmp_path, capsys):
    def study_file(name, rule):
        (tmp_path / name).write_text(STUDY_FILE.format(python=sys.executable, rule=rule), encoding="utf-8")
        return str(tmp_path / name)

    main(["check", study_file("worst.toml", 'reduce = "max"')])
    assert "Give over = 1" in capsys.readouterr().out
    path, table = study_file("rows.toml", 'over = "node"'), str(tmp_path / "runs.csv")
    main(["check", path])
    assert "2 rows, which are all kept" in capsys.readouterr().out
    main(["run", path, "--budget", "2", "-q"])
    main(["export", path, "-o", table])
    assert "head@J1 (m),head@J2 (m)" in (tmp_path / "runs.csv").read_text()
    main(["tell", study_file("other.toml", 'over = "node"'), table])
    study, _ = ts.load(tmp_path / "other.toml")
    assert study.problem.over["head"].equals(pd.Index(["J1", "J2"], name="node"))
    assert study.y == pytest.approx(study.x * [1, 2])


@pytest.mark.slow
def test_a_profile_gives_p_at_and_by_each_time_and_the_report_says_when(tmp_path, capsys):
    study = ts.Study(PROBLEM, seed=1, path=tmp_path / "s.db")
    result = study.run(load, budget=40, progress=False)
    assert result.converged and result.interval[0] < exact(slice(None)) < result.interval[1]

    by = study.profile(at=[10, 2, 4.9], cumulative=True, simulator=load, budget=60, progress=False)
    assert by.attrs["converged"] and by["at"].tolist() == [10, 2, 5]
    assert by["p"].tolist() == pytest.approx([exact(slice(k)) for k in (41, 9, 21)], rel=0.05)
    with warnings.catch_warnings(action="ignore"):  # that no run was near the limit in year 0
        at = study.profile(at=[0, 10])
    assert at["p"].tolist() == pytest.approx(stats.norm.sf([4, 3]), rel=0.05)
    assert study.ask(2, question="profile", at=[3]).shape == (2, 2)
    assert ts.plots.profile(by).get_xlabel() == "year"

    main(["answer", str(study.path), "--profile", "load", "5", "--cumulative"])
    assert f"{by['p'][2]:.0e}"[0] in capsys.readouterr().out
    page = study.report(tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.split("Where or when it fails")[1].split("<td>")[1].startswith("year 9 to 10")
