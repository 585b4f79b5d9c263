"""The settings that came after the first release: a model, the exploration and a target."""

import pandas as pd
import pytest

import tailsure as ts
from benchmarks import PROBLEMS, report, run
from benchmarks.cli import main
from benchmarks.columns import ADDED
from benchmarks.reading import read_steps, read_studies


@pytest.fixture
def given(monkeypatch):
    """The options of each study that is run. It stands in for the study, whose verdict is always "met"."""
    options = []

    class Study(ts.Study):
        def __init__(self, problem, exploration=0.9, **others):
            self.options = others | {"exploration": exploration}

        def run(self, simulator, callback=None, **_):
            result = ts.Result(
                p=0.004,
                interval=(0.003, 0.005),
                calls=9,
                converged=False,
                reason="target",
                message="",
                meets_target=True,
            )
            if callback:
                options.append(self.options)
                callback(result)
            return result

    monkeypatch.setattr(ts, "Study", Study)
    return options


def cells(text, first):
    (line,) = (line for line in text.splitlines() if line.startswith(f"| {first} "))
    return [cell.strip() for cell in line.strip("|").split("|")][1:]


def fitter(smoothness):
    def fit(x, y):
        return smoothness

    return fit


def test_each_model_is_a_method_of_its_own(given, tmp_path):
    out, models = tmp_path / "results.csv", [None, "SingleTaskGP", fitter(1.5), fitter(2.5)]
    for model in [*models, fitter(1.5)]:
        run("rp22", seeds=1, out=out, model=model)
    assert [options["model"] for options in given] == models
    methods = report(out, baseline="J_Rn (model=SingleTaskGP)").split("## ")[1]
    assert [methods.count(f"J_Rn (model={name}") for name in ("default)", "SingleTaskGP)", "fit v")] == [
        1,
        1,
        2,
    ]


def test_the_command_passes_a_model_and_the_exploration(given, tmp_path, capsys):
    command = ["run", "--problems", "rp22", "--seeds", "1", "--out", str(tmp_path / "results.csv")]
    assert main([*command, "--model", "builtins:divmod", "--exploration", "0.5"]) == 0
    assert [(options["model"], options["exploration"], options["target"]) for options in given] == [
        (divmod, 0.5, None)
    ]
    assert main([*command, "--model", "math:pi"]) == 2
    assert "not one function" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "Forest"}, "Forest"),
        ({"exploration": 2}, "exploration is 2"),
        ({"target_ratios": [0]}, "positive multiples"),
        ({"target_ratios": [0.5, 500]}, "not a probability"),
        ({"criteria": "AK-MCS", "model": "SingleTaskGP"}, "its own surrogate"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(tmp_path, options, cause):
    with pytest.raises(ValueError, match=cause):
        run("rp22", out=tmp_path / "results.csv", **options)
    assert not any(tmp_path.iterdir())


def test_files_of_an_earlier_release_are_read_and_carried_on(given, tmp_path):
    out = tmp_path / "results.csv"
    studies, steps, text = run("rp22", seeds=1, out=out), read_steps([out]), report(out)
    for path in (out, tmp_path / "results.steps.csv"):
        pd.read_csv(path).drop(columns=list(ADDED), errors="ignore").to_csv(path, index=False)
    assert out.read_text().startswith(
        "problem,criterion,seed,budget,rtol,batch,gradients,refine,definition,reference,p,lower,upper,calls,"
        "calls_to_10pct,calls_to_3pct,calls_to_1pct,seconds,seconds_a_step,warnings,reason,converged\n"
    )
    assert report(out) == text
    pd.testing.assert_frame_equal(read_steps([out]), steps)
    with out.open("a") as file:
        file.write("rp22,J_Rn,1,20")  # as a power cut might leave it
    run("rp22", seeds=2, out=out)
    assert [options["seed"] for options in given] == [0, 1]
    pd.testing.assert_frame_equal(read_studies([out])[:1], studies.assign(verdict="none"))
    assert read_steps([out])["seed"].tolist() == [0, 1]


def test_verdicts_worked_by_hand(results, capsys):
    low, high = {"target_ratio": 0.333333}, {"target_ratio": 3}
    path = results(
        [
            low | {"verdict": "met", "upper": 0.0099, "calls": 10},
            low | {"verdict": "met", "upper": 0.0099, "calls": 12},
            low | {"verdict": "not met"},
            high | {"verdict": "met"},
            high | {"calls": 150},
            high | {"verdict": "not met", "problem": "tank", "calls": 40},
            {"problem": "with no target"},
        ]
    )
    assert main(["verdicts", "--stored", "--out", str(path)]) == 0
    text = capsys.readouterr().out
    assert cells(text, "beam") == ["5", "4", "2", "0", "80.0%", "3/5 = 60.0%", "20"]
    assert cells(text, "all") == ["6", "5", "2", "1", "83.3%", "4/6 = 66.7%", "20"]
    assert main(["verdicts", "--stored", "--out", str(results([{}]))]) == 2


def test_verdicts_try_both_targets_and_carry_on(given, tmp_path, capsys):
    command = ["verdicts", "--problems", "rp22", "--out", str(tmp_path / "verdicts.csv"), "--seeds"]
    assert main([*command, "1"]) == 0
    capsys.readouterr()
    assert main([*command, "2"]) == 0
    assert [options["seed"] for options in given] == [0, 0, 1, 1]
    ratios = [options["target"] / PROBLEMS["rp22"].p for options in given]
    assert ratios == pytest.approx([1 / 3, 3] * 2, rel=1e-5)
    assert cells(capsys.readouterr().out, "all")[:4] == ["4", "4", "2", "0"]


@pytest.mark.slow
def test_real_studies_give_the_verdict_of_their_target(tmp_path):
    studies = run("rp22", "default", 1, out=tmp_path / "results.csv", budget=60, target_ratios=[0.1, 10])
    assert studies["verdict"].tolist() == ["not met", "met"]
