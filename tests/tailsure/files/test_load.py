import pytest

import tailsure as ts


def test_python_and_the_commands_carry_on_from_each_other(project, tailsure):
    assert tailsure("run", project.toml, "-q").code == 0
    study, solver = ts.load(project.folder)
    assert len(study.x) == 3
    assert study.run(solver, budget=5, progress=False).calls == 5
    assert study.y == pytest.approx(study.x.sum(axis=1))
    assert tailsure("status", project.toml, "--json").json["calls"] == len(project.points("end")) == 5


def test_a_file_without_a_solver_gives_none(tmp_path):
    (tmp_path / "part.toml").write_text(
        '[inputs]\nx = { law = "normal", mean = 0, sd = 1 }\n[failure]\ng = { above = 3 }\n'
    )
    study, solver = ts.load(str(tmp_path / "part.toml"))
    assert solver is None
    assert study.problem.names == ("x",)


def test_a_missing_file_is_named_and_nothing_is_made(tmp_path):
    with pytest.raises((ValueError, OSError), match=r"absent\.toml"):
        ts.load(tmp_path / "absent.toml")
    assert list(tmp_path.iterdir()) == []
