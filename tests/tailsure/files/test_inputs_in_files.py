"""Every kind of input on its way from the study file to the journal, the solver and the tables."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailsure as ts
from tailsure.files.study_file import StudyFile
from tailsure.journal import problem_to_json

STUDY = f"""
title = "Sea wall"
[inputs]
g = 9.81
h = {{ value = 5.4, unit = "m" }}
R = {{ law = "lognormal", median = 30, log_sd = 0.1, unit = "kN" }}
S = {{ law = "triangular", low = 1, mode = 2, high = 4 }}
ships = {{ law = "scipy.poisson", mu = 3 }}
gate = {{ law = "discrete", values = ["open", "half shut"], probabilities = [0.9, 0.1] }}
tide = {{ measurements = "tides.csv", column = "level", family = "gumbel", unit = "m" }}
wave = {{ law = "exponential", mean = 2 }}
E = {{ law = "gamma", mean = 30, cov = 0.2, field = {{ points = [0, 1, 2, 3], length = 5 }} }}
[correlation]
kind = "pearson"
R.S = -0.4
[[copula]]
family = "student"
inputs = ["tide", "wave"]
tau = 0.5
df = 4
[failure]
q = {{ above = 10, unit = "l/s" }}
[solver]
command = [{json.dumps(sys.executable)}, "-I", "-S", "-c", "print(1.5)"]
templates = ["deck"]
outputs.q = {{ pattern = '(\\S+)' }}
"""


@pytest.fixture
def wall(project):
    project.toml.write_text(STUDY)
    (project.folder / "tides.csv").write_text("year;level\n1;3,1\n2;2,8\n3;3,6\n4;3\n5;4,1\n6;3,3\n")
    (project.folder / "deck").write_text("{{g}}|{{ships}}|{{gate:<10}}|{{h}} {{R}} {{S}} {{tide}} {{wave}}")
    return project


def test_the_file_says_what_python_would_and_the_journal_keeps_it(wall):
    field = ts.RandomField([0, 1, 2, 3], ts.Gamma(mean=30, sd=6), length=5)
    study, _ = ts.load(wall.toml)
    problem, stored = study.problem, ts.Study.open(wall.toml).problem
    assert problem.names == ("g", "h", "R", "S", "ships", "gate", "tide", "wave", *field.inputs("E"))
    assert (stored.title, stored.units) == ("Sea wall", {"h": "m", "R": "kN", "tide": "m", "q": "l/s"})
    assert stored.inputs["tide"].measurements.tolist() == [2.8, 3, 3.1, 3.3, 3.6, 4.1]
    assert stored.inputs["gate"].names == ("open", "half shut")
    assert problem_to_json(stored) == problem_to_json(problem)
    u = np.random.default_rng(0).standard_normal((50, problem.dimension))
    np.testing.assert_array_equal(stored.space.from_normal(u), problem.space.from_normal(u))
    page = stored._repr_html_()
    for text in ("R (kN)", "(Pearson)", "Student, 4 degrees", "random field on 4 points", "q &gt; 10 l/s"):
        assert text in page
    with pytest.raises(ValueError, match="does not hold the points of the field 'E'"):
        ts.Solver(stored, ["solver"], outputs={"q": {"pattern": "(.*)"}})


@pytest.mark.parametrize(
    ("old", "new", "name", "message"),
    [
        ("g = 9.81", "g = 9.8", "study.toml", r"'g' was 9\.81 and is now 9\.8\b"),
        ('"open", "half shut"', '"half shut", "open"', "study.toml", "input 'gate' was Discrete"),
        ("4,1", "4,2", "tides.csv", "'tide' was a gumbel distribution fitted to 6 measurements"),
        ("length = 5", "length = 5.01", "study.toml", "made: the field 'E' has other points"),
        ("cov = 0.2", "cov = 0.3", "study.toml", "the field 'E' has other"),
        ('"pearson"', '"spearman"', "study.toml", "kind was 'pearson' and is now 'spearman'"),
        ("df = 4", "df = 5", "study.toml", "copulas were .*df=4.* and are now .*df=5"),
    ],
)
def test_a_changed_input_is_noticed(wall, old, new, name, message):
    ts.load(wall.toml)[0].ask()
    wall.edit(old, new, name)
    with pytest.raises(ValueError, match=message):
        ts.load(wall.toml)


def test_labels_may_change(wall):
    ts.load(wall.toml)[0].ask()
    wall.edit('title = "Sea wall"', "")
    wall.edit("kN", "kilonewton")
    assert len(ts.load(wall.toml)[0].pending) == 1
    stored = ts.Study.open(wall.toml).problem
    assert (stored.title, stored.units["R"]) == (None, "kilonewton")


def test_a_solver_gets_counts_names_and_a_file_of_values(wall):
    study, solver = ts.load(wall.toml)
    study.run(solver, budget=1, progress=False)
    x, folder = study.x[0], study.path.parent / "runs" / "0001"
    case = ("open", "half shut")[int(x[5])]
    assert (folder / "deck").read_text().split("|")[:3] == ["9.81", f"{x[4]:.0f}", case.ljust(10)]
    assert json.loads((folder / "inputs.json").read_text())["gate"] == case
    field = ts.RandomField([0, 1, 2, 3], ts.Gamma(mean=30, sd=6), length=5)
    np.testing.assert_allclose(np.loadtxt(folder / "E.txt"), field.values(x[8:]), rtol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "name", "message"),
    [
        ("{{gate:<10}}", "{{gate:.3e}}", "deck", "'open' is the name of a case"),
        ("{{gate:<10}}", "{{gate:<8}}", "deck", "'half shut' .* a width that holds it"),
        ("{{g}}", "{{g:.0f}}", "deck", r"9\.81 would be written as 10"),
        ("log_sd", "sigma", "study.toml", "inputs.R: Unknown key 'sigma'.*median, log_sd"),
        ("g = 9.81", 'g = "9.81"', "study.toml", "inputs.g: It is '9.81'. Give a number"),
        ("g = 9.81", "g = 9.81\nE_1 = 0", "study.toml", "'E_1' is both"),
        ("[0.9, 0.1]", "[0.9]", "study.toml", "inputs.gate: .*two lists of one length"),
        ("tides.csv", "tide.csv", "study.toml", "inputs.tide: tide.csv: Cannot read"),
        ("length", "lenght", "study.toml", "inputs.E: field: .*Did you mean 'length'"),
        ("R.S = -0.4", "R.S = -0.999", "study.toml", "their distributions cannot have"),
        ("R.S", "R.wave", "study.toml", "'wave' is in a student copula and in the correlation"),
        ('"wave"]', '"waves"]', "study.toml", "Did you mean 'wave'"),
        ("df = 4", "nu = 4", "study.toml", "copula: Unknown key 'nu'"),
        ('unit = "kN"', "unit = 1000", "study.toml", "inputs.R: unit is 1000"),
    ],
)
def test_errors_name_the_line(wall, old, new, name, message):
    wall.edit(old, new, name)
    with pytest.raises(ValueError, match=message):
        StudyFile.load(wall.toml)


def test_another_distribution_keeps_the_kind_of_correlation_the_copulas_and_the_labels(wall):
    problem = StudyFile.load(wall.toml).problem
    other = problem._replace(inputs={"R": ts.LogNormal(mean=30, cov=1)}, failure={"z": ts.Below(0)})
    x = other.space.from_normal_quickly(np.random.default_rng(0).standard_normal((100_000, other.dimension)))
    assert np.corrcoef(x[:, 2], x[:, 3])[0, 1] == pytest.approx(-0.4, abs=0.01)
    assert (other.title, other.units) == ("Sea wall", {"h": "m", "R": "kN", "tide": "m"})
    assert problem_to_json(other)["copulas"] == problem_to_json(problem)["copulas"] != []


def test_runs_do_not_carry_over_to_inputs_whose_numbers_mean_something_else(wall):
    study, _ = ts.load(wall.toml)
    assert (
        study.what_if({"gate": ts.Discrete({"open": 0.5, "half shut": 0.5})}).problem.inputs["gate"].mean()
        == 0.5
    )
    with pytest.raises(ValueError, match="Keep their names and their order"):
        study.what_if({"gate": ts.Discrete({"half shut": 0.5, "open": 0.5})})
    with pytest.raises(ValueError, match="'E_1' was not a term of that field"):
        study.what_if(ts.RandomField([0, 1, 2, 3], ts.Gamma(mean=35, sd=6), length=5).inputs("E"))


def test_a_dataframe_may_correlate_only_some_inputs():
    inputs = dict.fromkeys("abc", ts.Normal(mean=0, sd=1))
    table = pd.DataFrame([[1, 0.5], [0.5, 1]], columns=["c", "a"])
    assert ts.Problem(inputs, ts.Above(0), correlation=table).correlation[0].tolist() == [1, 0, 0.5]
    with pytest.raises(ValueError, match="Did you mean 'a'"):
        ts.Problem(inputs, ts.Above(0), correlation=table.rename(columns={"a": "aa"}))


@pytest.mark.slow
def test_format_1_stays_so_until_something_is_saved_in_it(tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[2] / "data" / "format1.sqlite", tmp_path))

    def version():
        with closing(sqlite3.connect(path)) as connection:
            return connection.execute("PRAGMA user_version").fetchone()[0]

    before, reader = path.read_bytes(), ts.Study.open(path, read_only=True)
    runs = reader.to_frame()
    assert reader.estimate().calls == 14 and path.read_bytes() == before
    study = ts.Study.open(path)
    assert study.estimate().calls == 14 and version() == 1
    study.cancel(study.pending[-1])
    migrated = ts.Study.open(path)
    assert version() == 3 and migrated.to_frame().equals(
        runs.drop(runs.index[runs["status"] == "pending"][-1])
    )
    assert migrated._state.records.settings == study._state.records.settings
    assert migrated._state.records.history == study._state.records.history


BY_HAND = """
[inputs]
g = { value = 9.81, unit = "m/s^2" }
R = { law = "normal", mean = 30, sd = 3, unit = "kN" }
n = { law = "scipy.poisson", mu = 100 }
road = { law = "discrete", values = ["dry", "Black ice"], probabilities = [0.9, 0.1] }
[failure]
q = { above = 10, unit = "W/(m K)" }
"""


def test_tables_have_units_and_cases_by_name_and_need_no_constants(tailsure):
    Path("s.toml").write_text(BY_HAND)
    titles, row = tailsure("ask", "s.toml").out.splitlines()
    assert titles == "run,g (m/s^2),R (kN),n,road,q [W/(m K)]" and row.split(",")[4] in ("dry", "Black ice")
    Path("asked.csv").write_text(f"{titles}\n{row}1.5\n")
    Path("old.csv").write_text("R,N,road,q\n31,110,black ice,2.5\n")
    assert [tailsure("tell", "s.toml", name).code for name in ("asked.csv", "old.csv")] == [0, 0]
    study = ts.Study.open("s.toml")
    assert (study.y.tolist(), study.x[1].tolist()) == ([1.5, 2.5], [9.81, 31, 110, 1])
    table = study.to_frame()
    assert (table["road"][1], table.attrs["units"]["R"]) == ("Black ice", "kN")
    np.testing.assert_array_equal(study.problem.points(table), study.x)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("R (N),n,road,q\n31000,110,dry,1\n", "is in N, and the study's unit is kN"),
        ("R,n,road,q\n31,110,1,1\n", "row 2: Unknown case of 'road' '1'"),
        ("g,R,n,road,q\n1.62,31,110,dry,1\n", "row 2: A point has g = 1.62"),
    ],
)
def test_a_table_of_another_problem_is_refused(tailsure, table, message):
    Path("s.toml").write_text(BY_HAND)
    Path("t.csv").write_text(table)
    ended = tailsure("tell", "s.toml", "t.csv")
    assert ended.code and message in ended.err


def test_a_round_count_is_not_taken_for_its_neighbour_and_a_rounded_value_is_restored():
    inputs = {"n": ts.Discrete(dict.fromkeys(range(100, 200), 0.01)), "k": ts.Discrete({1 / 3: 0.5, 1: 0.5})}
    study = ts.Study(ts.Problem(inputs, ts.Above(0)), design=[[112, 1 / 3]])
    study.ask()
    study.tell([[110, 0.3333]], [1.0])
    assert (study.x.tolist(), study.pending.tolist()) == ([[110, 1 / 3]], [[112, 1 / 3]])
