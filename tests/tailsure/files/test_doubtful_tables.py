"""Told tables that could be read as a wrong number."""

import io
import zipfile

import openpyxl
import pytest

import tailsure as ts
from tailsure.cli.table_files import merge_table
from tailsure.files import table_rows
from tailsure.files.table_rows import read_rows
from tailsure.study import tell
from tailsure.text import spreadsheets

PROBLEM = ts.Problem(
    {"load": ts.Normal(mean=1500, sd=300), "area": ts.Normal(mean=10, sd=0.5)}, {"stress": ts.Above(280)}
)


def numbers(table):
    rows = read_rows(PROBLEM, table.encode() if isinstance(table, str) else table)
    return [[*row.x, *row.outcome.y] for row in rows]


@pytest.mark.parametrize(
    "table",
    [
        "# load area stress seconds\n1500 10 -0.25 7\n",
        "% load area stress seconds\n1500 10 -0.25 7\n",
        "# made by numpy\n# load area stress\n1500 10 -0.25\n# 1600 10 160\n",
        "load (N) area [mm2] stress (N / mm2) seconds\n1500 10 -0.25 7\n",
        'name load area stress\n"first try" 1500 10 (0.25)\n',
        "load,area,stress\n1500,10,(0.25)\n# 1600,10,160\n",
        "load;area;stress\n1500;10;(0,25)\n",
        "Results: load area stress\n2024\nload,area,stress\n1500,10,-0.25\n(N),(mm2),(MPa)\n",
        'note,load,area,stress\n"a;"" b",1500,10,-0.25\n',
        "load,area,stress,status\n1500,10,-0.25,Converged\n",
    ],
)
def test_the_right_run(table):
    assert numbers(table) == [[1500, 10, -0.25]]


def test_a_crashed_run_can_be_mended_in_an_export():
    assert numbers("load,area,stress,status,purpose,asked_at\n1500,10,150,failed,design,") == [
        [1500, 10, 150]
    ]


def test_a_row_all_in_accounting_format_is_no_line_of_units():
    assert numbers("load;area;stress\n(1.500,5);(10,5);(0,25)") == [[-1500.5, -10.5, -0.25]]


@pytest.mark.parametrize("status", ["crashed", "Timed out", "not converged", "DIVERGED", "failed"])
def test_a_status_can_say_that_a_number_is_no_result(status):
    (row,) = read_rows(PROBLEM, f"load,area,stress,status\n1500,10,0,{status}".encode())
    assert status in row.outcome.error


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "name,load,area,stress\n#1a,1500,10,150\n#run2,1600,10,160\nc,1700,10,170",
            "row 2 begins with '#1a'",
        ),
        ("load,area,stress,status\n1500,10,300,failed", "column 'status': 'failed' does not say"),
        ("load,area,stress,status\n1500,10,0,running", "'running' does not say"),
        ("name load area stress\n# A 1500 10 150", "row 2 begins with '#'"),
        ("load area stress seconds\n1500 150 7", "row 2 has fewer cells"),
        ("load,area,stress\n(1),(2),(3)\n1500,10,150", "row 2 may number the columns"),
        ("load,area,stress\n1500,10,(-0.25)", "not a number"),
        ("load,area,stress\n1500,10,2.5 100", "not a number"),
    ],
)
def test_doubt_is_an_error(table, message):
    with pytest.raises(ValueError, match=message):
        numbers(table)


def with_formula(formula, *, calculated):
    """A workbook whose stress is a formula with a stored value: 150, or the 0 that XlsxWriter leaves."""
    book, plain, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["load", "area", "stress"])
    book.active.append([1500, 10, 777])
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b"<v>777", f"{formula}<v>{150 * calculated}".encode())
            target.writestr(name, part.replace(b' fullCalcOnLoad="1"', b"") if calculated else part)
    return edited.getvalue()


@pytest.mark.parametrize("formula", ["<f>A2/B2</f>", '<f t="array" ref="C2:C2">A2/B2</f>'])
def test_a_formula_counts_only_once_it_has_been_calculated(formula):
    assert numbers(with_formula(formula, calculated=True)) == [[1500, 10, 150]]
    with pytest.raises(ValueError, match=r"row 2, column 'stress'.*Open the workbook.*save it"):
        numbers(with_formula(formula, calculated=False))


def test_too_many_rows_are_refused_before_any_is_worked_on(monkeypatch):
    for module, name in ((table_rows, "_RowReader"), (tell, "read_outcomes")):
        monkeypatch.setattr(module, name, lambda *_: pytest.fail("A row was read."))
    study = ts.Study(PROBLEM)
    with pytest.raises(ValueError, match="holds at most"):
        merge_table(study, b"load,area,stress\n" + b"1500,10,150\n" * 100_000)
    with pytest.raises(ValueError, match="holds at most"):
        study.tell([[1500.0, 10.0]] * 100_000, [150.0] * 100_000)


def test_a_cause_that_looks_like_a_spreadsheets_error_stays_text():
    sheet = openpyxl.load_workbook(io.BytesIO(spreadsheets.to_bytes({"cause": ["#N/A"]}, ".xlsx"))).active
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("#N/A", "s")


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 2000 + "]" * 2000, "[inputs]\na" + ".b" * 1500 + " = 1"], ids=len
)
def test_a_deeply_nested_study_file_gets_a_message(tailsure, tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    ended = tailsure("check")
    assert (ended.code, "more than 100 deep" in ended.err) == (2, True)


def crashed(*statuses):
    rows = (f"1500,10,{stress},{status}" for stress, status in zip((150, 300), statuses, strict=True))
    table = "\n".join(["load,area,stress,status", *rows]).encode()
    return [bool(row.outcome.error) for row in read_rows(PROBLEM, table)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "statuses", [("1", "1"), ("True", "yes"), ("PASS", "FAIL"), ("0 errors", "finished with no errors")]
)
def test_statuses_of_runs_that_finished(statuses):
    assert crashed(*statuses) == [False, False]


def test_a_count_of_errors_and_a_status_in_doubt():
    assert crashed("0 errors", "10 errors") == [False, True]
    with pytest.warns(UserWarning, match="does not say whether the solver finished"):
        assert crashed("0", "1") == [False, False]


@pytest.mark.parametrize("suffix", spreadsheets.SUFFIXES)
def test_cases_come_back_whatever_their_names(suffix):
    cases = ["#4 bar", "-X", "+X", "X", "(old)", "=A", "Total", "cold rolled steel"]
    problem = ts.Problem({"bar": ts.Discrete(dict.fromkeys(cases, 1 / 8))}, ts.Above(1))
    for last in (0, 6):
        order = [*range(8), last]
        table = {"bar": [cases[at] for at in order], "y": [1.5] * 9}
        assert [row.x[0] for row in read_rows(problem, spreadsheets.to_bytes(table, suffix))] == order
