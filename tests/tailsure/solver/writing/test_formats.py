"""Numbers on their way to a solver."""

import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailsure as ts
from tailsure.solver.writing import seeds
from tailsure.solver.writing.formats import render


def solver_with(text, law, **options):
    problem = ts.Problem({"P": law}, ts.Above(0))
    return ts.Solver(problem, ["echo", text], outputs={"y": {}}, **options)


@settings(derandomize=True)
@given(st.floats(-1e300, 1e300))
def test_a_default_number_fits_20_characters_with_a_sign_and_is_exact_if_it_can_be(value):
    text = render(value, None)
    assert len(text.lstrip("-")) < 20
    assert float(text) == pytest.approx(value, rel=1e-12, abs=0)
    assert text == repr(value) or len(repr(abs(value))) >= 20


def test_a_solver_that_reads_20_characters_gets_any_point_right(tmp_path):
    problem = ts.Problem({"A": ts.Normal(mean=8e-5, sd=4e-6)}, ts.Above(0))
    solver = ts.Solver(problem, ["printf", "%.20s", "-{{A}}"], outputs={"y": {}}, folder=tmp_path)
    assert solver([7.906784773837786e-05])["y"] == pytest.approx(-7.906784773837786e-05, rel=1e-13)


@pytest.mark.parametrize(
    ("value", "fit", "nastran"),
    [
        (123456.789, "123456.8", "123456.8"),
        (0.12345678, ".1234568", ".1234568"),
        (-7.85123e-9, "-7.85e-9", "-7.851-9"),
        (2.1234567e11, "2.123e11", "2.123+11"),
        (9999999.7, "    1.e7", "    1.+7"),
        (5.0, "      5.", "      5."),
        (0.0, "      0.", "      0."),
    ],
)
def test_packed_fields(value, fit, nastran):
    assert (render(value, "fit8"), render(value, "nastran8")) == (fit, nastran)


@settings(derandomize=True)
@given(st.floats(-1e99, 1e99).filter(lambda value: abs(value) > 1e-99), st.sampled_from([8, 10, 16]))
def test_a_packed_field_is_full_and_no_plain_format_does_better(value, width):
    plain = [f"{value:#.{digits}{kind}}" for digits in range(17) for kind in "ef"]
    best = min(abs(float(text) - value) for text in plain if len(text) <= width)
    for style in ("fit", "nastran"):
        text = render(value, f"{style}{width}")
        assert (len(text), text.count(".")) == (width, 1)
        assert abs(float(re.sub(r"(?<=[\d.])(?=[-+])", "e", text)) - value) <= best


@pytest.mark.parametrize(
    ("text", "law", "message"),
    [
        (
            "{{P:8.2f}}1.0",
            ts.Gumbel(mean=60000, sd=9000),
            r"\{\{P:8.2f\}\}: The value can reach 1\d{5}.*fit8",
        ),
        ("{{P:%10.4e}}{{P}}", ts.Normal(mean=7, sd=1), "can reach -.*10 characters"),
        ("{{P:fit4}}", ts.Normal(mean=1e12, sd=1e11), "4 characters"),
        ("{{P:.4f}}", ts.Normal(mean=8e-5, sd=4e-6), r"written as 0.0001, .* as \.6e does"),
        ("{{P:%d}}", ts.Normal(mean=10, sd=2), "of the input's spread"),
        ("{{P:%.1f mm}}", ts.Uniform(low=4, high=5), "of the input's spread"),
        ("{{P:.2f}}", stats.lognorm(2), "written as 0.0"),
        ("{{P:nastran8}}", ts.Normal(mean=1e-12, sd=1e-16), "of the input's spread"),
        ("{{P}}{{seed:8d}}", ts.Normal(mean=0, sd=1), "seed:8d.*8 characters"),
    ],
)
def test_a_format_that_would_change_the_answer_is_refused_before_any_run(text, law, message):
    with pytest.raises(ValueError, match=message):
        solver_with(text, law)


@pytest.mark.parametrize("number_format", ["fit8", "nastran8", "%1.6e", "12.5e", "*>12,.1f", ".0f", "%g N"])
def test_formats_that_do(number_format):
    assert solver_with("{{P}}", ts.Gumbel(mean=60000, sd=9000), format=number_format)


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("P = {{P:8.3f}}", "free"),
        ("load={{P:8.3f}}   2.0", "free"),
        ("2, 1, {{P:8.3f}}", "free"),
        ("{{P:8.3f}}, {{P:8.3f}}", "free"),
        ("uniform ({{P:8.3f}} 0 0);", "free"),
        ("load {{P:8.3f}}", "doubt"),
        ("{{P:8.3f}} 2.0", "doubt"),
        ("{{P:8.3f}}   ! newtons", "doubt"),
        ("{{P:8.3f}}{{P:8.3f}}", "fixed"),
        ("       1{{P:8.3f}}", "fixed"),
        ("FORCE   {{P:8.3f}}     1.0", "fixed"),
        ("FORCE   {{P:8.3f}}-1.0", "fixed"),
    ],
)
def test_a_value_wider_than_its_format_is_refused_only_where_it_would_shift_a_field(tmp_path, line, verdict):
    (tmp_path / "deck").write_text(f"title 1\n{line}\n  2\n")
    law = ts.Gumbel(mean=60000, sd=9000)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            solver = solver_with("1", law, templates=[tmp_path / "deck"], folder=tmp_path)
        except ValueError as error:
            assert (verdict, "deck, line 2" in str(error)) == ("fixed", True)
            return
        assert verdict == ("doubt" if any("fixed columns" in str(one.message) for one in caught) else "free")
        solver([61234.5678])
    assert line.replace("{{P:8.3f}}", "61234.568") in next(tmp_path.glob("*/deck")).read_text()


def test_the_ends_of_a_range_call_for_no_more_digits():
    assert solver_with("{{P:.4f}}", ts.Uniform(low=0.27, high=0.33))


def test_a_given_point_that_overflows_stops_the_study_and_fails_no_run(tmp_path):
    problem = ts.Problem({"P": ts.Normal(mean=500, sd=10)}, ts.Above(0))
    study = ts.Study(problem, design=[[1e6]])
    with pytest.raises(ValueError, match=r"P:8.2f.*1000000.00, which has more"):
        study.run(solver_with("1{{P:8.2f}}", problem.inputs["P"], folder=tmp_path), progress=False)
    assert study.to_frame()["status"].tolist() == ["pending"]


def test_seeds_are_distinct_and_positive_and_follow_no_pattern():
    first, second = ([seeds.of_run(seed, number) for number in range(1, 5001)] for seed in (0, 1))
    assert len(set(first)) == 5000
    assert 0 < min(first) < max(first) < 2**31
    assert stats.kstest(first, stats.uniform(0, 2**31).cdf).pvalue > 1e-3
    assert abs(stats.pearsonr(first[1:], first[:-1])[0]) < 0.05
    assert len(set(first) & set(second)) < 3


@pytest.mark.filterwarnings("ignore:No template")
def test_each_run_keeps_its_own_seed_across_a_resume(plane, tmp_path):
    solver = ts.Solver(plane, ["echo", "{{seed}}"], outputs={"y": {}}, format=".2e", folder=tmp_path)
    whole = ts.Study(plane, seed=7)
    whole.run(solver, budget=3, progress=False)
    for budget in (1, 3):
        resumed = ts.Study(plane, seed=7, path=tmp_path / "study.db")
        resumed.run(solver, budget=budget, progress=False)
    assert whole.y.tolist() == resumed.y.tolist() == [seeds.of_run(7, number) for number in (1, 2, 3)]
    assert solver([0, 0]) != solver([0, 0])


def test_an_input_named_seed_is_that_input(tmp_path):
    problem = ts.Problem({"seed": ts.Normal(mean=0, sd=1)}, ts.Above(0))
    assert ts.Solver(problem, ["echo", "{{seed}}"], outputs={"y": {}}, folder=tmp_path)([0.25]) == {"y": 0.25}
