from pathlib import Path

import numpy as np
import pytest

import tailsure as ts
from tailsure.files.study_file import StudyFile

FULL = """
[inputs]
a = { law = "Log-Normal", mean = 2, sd = 0.5 }
"é b" = { law = "scipy.beta", a = 2, b = 6, scale = 4 }
c = { law = "truncated_normal", mean = 0, sd = 1, low = -1, high = inf }
[correlation]
c.a = 0.3
[failure]
u = { outside = [1, 2] }
v = { below = 1, above = 2 }
pumps.all_of = { main = { below = 5 }, spare = { above = 6 } }
[run]
budget = 50
noise = { u = 0.1 }
crash_is_failure = true
"""


@pytest.mark.parametrize(
    "data",
    [
        FULL.encode(),
        FULL.encode("utf-8-sig"),
        FULL.replace("\n", "\r\n").encode("utf-16"),
        FULL.encode("cp1252"),
        FULL.replace(" = ", "\u00a0= ").encode(),
    ],
    ids=["clean", "mark", "utf-16", "code page", "no-break spaces"],
)
def test_a_study_file_however_it_was_saved(tmp_path, data):
    (tmp_path / "s.toml").write_bytes(data)
    described = StudyFile.load(tmp_path / "s.toml")
    problem = described.problem
    assert [problem.inputs[name].mean() for name in ("a", "é b")] == pytest.approx([2, 1])
    np.testing.assert_array_equal(problem.correlation, [[1, 0, 0.3], [0, 1, 0], [0.3, 0, 1]])
    assert problem.failure == {
        "u": ts.Outside(1, 2),
        "v": ts.Outside(1, 2),
        "pumps": ts.AllOf({"main": ts.Below(5), "spare": ts.Above(6)}),
    }
    assert (described.budget, described.options["crash_is_failure"]) == (50, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[inputs]", "[input]", "'input'. Did you mean 'inputs'"),
        ("budget", "budjet", "run: Unknown key 'budjet'. Did you mean 'budget'"),
        ("budget = 3", "budget = 2.5", "run: budget is 2.5"),
        ("budget = 3", "rtol = 0,1", "(?s)line 14.*rtol = 0,1.*decimal point"),
        ("budget = 3", 'criterion = "JRn"', "Did you mean 'J_Rn'"),
        ("budget = 3", "scheduler = 8786", "scheduler is 8786"),
        ("budget = 3", "design = {a = 1}", "run: design"),
        ("budget = 3", "noise = [[1, 2], [3]]", "run: noise"),
        ("mean = 0", f"mean = {10**400}", "inputs.x1: mean is 1000.*finite number"),
        ('"normal"', '"Binomial"', "inputs.x1: .*Did you mean 'scipy.binom'"),
        ('"normal"', '"rayleigh"', "Did you mean 'scipy.rayleigh'"),
        ('"normal"', '"truncnorm"', "Did you mean 'truncated_normal'"),
        ("budget = 3", "[correlation]\nx1.x3 = 0.5", "correlation.x1: Unknown key 'x3'"),
        ("budget = 3", "[correlation]\nx1.x2 = 1.5", "between -1 and 1"),
        ('"normal"', '"nromal"', "inputs.x1: Unknown distribution 'nromal'. Did you mean 'normal'"),
        ('"normal", mean = 0, sd = 1', '"scipy.gamma"', "inputs.x1: The key 'a' is missing"),
        ("law =", "distributon =", "Did you mean 'distribution'"),
        ("sd = 1", "std = 1", "inputs.x1: Unknown key 'std'. Did you mean 'sd'"),
        (", sd = 1", "", r"inputs.x1: Normal was given mean. .*mean and sd \(or cov\)"),
        ("sd = 1", "sd = -1", "inputs.x1: sd is -1"),
        ("above", "abov", "failure.g: Unknown key 'abov'. Did you mean 'above'"),
        ("{ above = 3 }", "3", "failure.g: It is 3"),
        ("templates", "template", "solver: Unknown key 'template'. Did you mean 'templates'"),
        ("pattern", "patern", "solver: outputs.g: Unknown key 'patern'. Did you mean 'pattern'"),
        ("g = { pattern", "h = { pattern", "not 'g'"),
        (r"'g = (\S+)'", r'"g = (\S+)"', "single quotes"),
    ],
)
def test_errors_name_the_key(project, old, new, message):
    project.edit(old, new)
    with pytest.raises(ValueError, match=message):
        StudyFile.load(project.toml)


def test_a_tilde_that_names_no_user_is_part_of_the_name(tailsure):
    assert tailsure("init", "~draft").code == 0
    Path("~draft/~mesh").touch()
    study = Path("~draft/study.toml")
    study.write_text(study.read_text().replace('["beam.py"]', '["beam.py", "~mesh"]'))
    assert Path(tailsure("check", "~draft", "--json").json["folder"], "~mesh").exists()
