import codecs

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import report, summary
from benchmarks.cli import main
from benchmarks.reading import read_studies
from benchmarks.trial import calls_to_settle


def rows_of(text, title):
    lines = text.split(f"## {title}\n\n")[1].split("\n\n")[0].splitlines()
    header, _, *rows = ([cell.strip() for cell in line[1:-1].split(" | ")] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_figures_worked_by_hand(results):
    missed = {"p": 0.005, "lower": 0.0046, "upper": 0.0054}
    path = results(
        [
            {"calls": 10, "calls_to_10pct": 8},
            {"calls": 20, "calls_to_10pct": 12},
            {"calls": 30, "calls_to_10pct": 16, "calls_to_1pct": 30},
            {"calls": 40, **missed},
            {"calls": 200, "converged": 0, **missed},
            {"problem": "tank", "calls": 120},
        ]
    )
    text = report(path, baseline={"beam": 60, "tank": 15, "absent": 1})
    (overall,), (beam, _) = rows_of(text, "Methods"), rows_of(text, "Coverage and cost")
    assert (beam["covered"], beam["converged"], beam["far off"]) == ("3/5", "4/5", "1")
    assert (beam["calls to stop"], beam["over the baseline"], beam["ms a step"]) == (
        "30 [20, 40]",
        "0.50",
        "125",
    )
    assert overall["median calls, geometric mean"] == "60.0"
    assert overall["over the baseline"] == "2.000 on 2 problems"
    assert overall["least covered"] == "3/5 on beam"
    beam, _ = rows_of(text, "Convergence")
    assert (beam["under 10%"], beam["under 1%"]) == ("16 [12, never]", "never")
    assert beam["error at stop"] == "2.0% [2.0%, 50.0%]"


def test_an_error_must_stay_under_the_tolerance():
    steps = [{"calls": calls, "p": p} for calls, p in [(10, 1.0), (11, 1.2), (12, 0.95), (13, 1.02)]]
    np.testing.assert_equal(
        [calls_to_settle(steps, 1.0, level) for level in (0.1, 0.03, 0.01)], [12, 13, np.nan]
    )


@given(st.lists(st.integers(1, 500), min_size=1, max_size=9), st.integers(0, 9))
def test_never_ranks_last(calls, nevers):
    expected = np.quantile(calls + [1e9] * nevers, [0.25, 0.5, 0.75])
    assert summary.quartiles(calls + [np.nan] * nevers) == pytest.approx(
        np.where(expected > 500, np.inf, expected)
    )


def test_different_settings_are_different_methods(results):
    plain, enhanced = results([{"calls": 40}]), results([{"calls": 10, "gradients": 1}], "other.csv")
    methods = rows_of(report(plain, enhanced, plain, baseline="J_Rn (gradients=False)"), "Methods")
    assert [(row["method"], row["converged"], row["over the baseline"][:5]) for row in methods] == [
        ("J_Rn (gradients=False)", "1/1", "1.000"),
        ("J_Rn (gradients=True)", "1/1", "0.250"),
    ]


@pytest.mark.parametrize(
    ("other", "cause"), [({"definition": "v2"}, "versions"), ({"calls": 21}, "two different")]
)
def test_results_that_disagree_are_refused(results, other, cause):
    with pytest.raises(ValueError, match=cause):
        report(results([{}]), results([other], "other.csv"))


def test_an_uneven_comparison_is_flagged(results):
    assert "Not every method" in report(results([{}, {"criterion": "U"}]))
    assert "Not every method" not in report(results([{}, {"criterion": "U", "seed": 0}]))


def test_a_wrong_answer_earns_nothing_in_the_profile(results):
    rows = [
        {"criterion": "A", "calls": 30},
        {"criterion": "B", "calls": 20},
        {"criterion": "C", "calls": 5, "upper": 0.0099},
    ]
    ratios = summary.performance_ratios(
        summary.judge(read_studies([results([row | {"seed": 0} for row in rows])]))
    )
    assert ratios.iloc[0].to_dict() == {"A": 1.5, "B": 1.0, "C": np.inf}


def test_names_stay_text(results, tmp_path):
    text = report(results([{"problem": "a|b <i>", "criterion": r"x$\nope$"}]), plots=tmp_path)
    assert r"a\|b &lt;i>" in text
    assert (tmp_path / "profile.png").exists()
    assert "need the .steps.csv" in text


RESAVED = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title and empty rows": lambda text: f"My results\n\n{text},,,\n".encode(),
    "truth values": lambda text: text.replace("converged,1", "converged,TRUE").encode(),
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_gives_the_same_report(results, form):
    path = results([{"problem": "tôle"}, {"problem": "tôle", "calls": 31, "calls_to_3pct": 12}])
    expected = report(path)
    path.write_bytes(RESAVED[form](path.read_text(encoding="utf-8")))
    assert report(path) == expected


def test_a_legacy_code_page_is_not_guessed_in_silence(results):
    path = results([{"problem": "tôle"}])
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252"))
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert "tôle" in report(path)


def test_a_workbook_gives_the_same_report(results, tmp_path):
    path = results([{}, {"calls": 31}])
    pd.read_csv(path).to_excel(tmp_path / "results.xlsx")
    assert report(tmp_path / "results.xlsx") == report(path)


@pytest.mark.parametrize(
    "row", [{"calls": "many"}, {"calls": 2.5}, {"reference": 0}, {"upper": 3}, {"lower": None}]
)
def test_a_bad_cell_is_named(results, row):
    with pytest.raises(ValueError, match=f"Row 3, column '{next(iter(row))}'"):
        report(results([{}, row]))


def test_the_command_explains_a_mistake(results, tmp_path, capsys):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    for arguments, cause in [
        ([tmp_path / "absent.csv"], "Cannot read"),
        ([tmp_path / "other.csv"], "no row holds the column titles ['problem'"),
        ([results([{}]), "--baseline", "EFF"], "neither a method"),
    ]:
        assert main(["report", *map(str, arguments)]) == 2
        assert cause in capsys.readouterr().err
