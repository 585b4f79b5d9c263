import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailsure as ts
from tailsure.cli.table_files import merge_table
from tailsure.files.table_rows import read_rows
from tailsure.simulation.runs import columns
from tailsure.text import spreadsheets
from tailsure.text.numbers import parse_number

PROBLEM = ts.Problem(
    {"Épaisseur": ts.Normal(mean=1200, sd=100), "C": ts.Normal(mean=1e-7, sd=5e-9)}, {"gain": ts.Below(-3)}
)
CLEAN = "Épaisseur,C,gain\n1210.5,1.01e-07,-2.5\n1190,9.9e-08,-3.125\n"
FRENCH = CLEAN.replace(",", ";").replace(".", ",")


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


CELLS = [
    ["Runs"],
    [],
    [None, "gain", "épaisseur", "C"],
    [None, -2.5, 1210.5, 1.01e-7],
    [1, "-3,125", "1190,0", 9.9e-8],
]
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "code page": FRENCH.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "decomposed accent": CLEAN.replace("É", "E\u0301").encode(),
    "separator line": f"sep=;\n{FRENCH}".encode(),
    "title and blanks": f"Runs of March, all checked\n,,\n\n{CLEAN},,\n\nSaved by the lab\n".encode(),
    "order, case, units, extras": (
        ' GAIN [dB], note, c, épaisseur (nm)\n-2.5,"a, ""b""\nc",1.01E-7,"1,210.5"\n\u22123.125,,9.9D-8,1190'
    ).encode(),
    "quoted decimal commas": 'Épaisseur,C,gain\n"1210,5","1,01e-07","-2,5"\n1190,"9,9e-08","-3,125"'.encode(),
    "thousands": FRENCH.replace("1210", "1.210").replace("1190", "1\u202f190").encode(),
    "units row, header again": CLEAN.replace("gain\n", "gain\n(nm),(F),(dB)\nÉpaisseur,C,gain\n").encode(),
    "workbook": workbook(notes=[["Nothing here"]], runs=CELLS),
}


def tell(study, table, **options):
    merge = merge_table(study, table.encode() if isinstance(table, str) else table, **options)
    study._state.record(merge.changes)
    return dict(merge.tally)


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form):
    rows = read_rows(PROBLEM, SAVED[form])
    assert [[*row.x, *row.outcome.y] for row in rows] == [[1210.5, 1.01e-7, -2.5], [1190, 9.9e-8, -3.125]]


def test_the_names_settle_the_code_page_and_case_can_matter():
    problem = ts.Problem(dict.fromkeys(["R", "r", "сила"], ts.Normal(mean=0, sd=1)), ts.Above(0))
    (row,) = read_rows(problem, "r;Сила;R;y\n1;2;3;4".encode("cp1251"))
    assert row.x.tolist() == [3, 1, 2]


@given(st.floats(allow_nan=False), st.sampled_from("eEdD"), st.sampled_from(".,"))
def test_numbers_read_back_exactly(value, letter, decimal):
    assert parse_number(repr(value).replace("e", letter).replace(".", decimal), decimal) == value


@pytest.mark.parametrize(
    "text", ["1_000", "0x10", "1e", "2024-123", "1.2.3", "12,34.5", "5%", "1 2", "", "-"]
)
def test_what_is_not_a_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (CLEAN + "\n1200,1e-7,oops", "row 5, column 'gain': 'oops' is not a number"),
        (CLEAN + "[1200],[1e-7],[-1]", "row 4, column 'Épaisseur'"),
        (CLEAN + "1200,,-1", "row 4, column 'C': the cell is empty"),
        (CLEAN + "nan,1e-7,-1", "row 4, column 'Épaisseur'"),
        (CLEAN + "1200,1e-7,", "row 4, column 'gain': the cell is empty"),
        (CLEAN + "1200,1e-7,#DIV/0!", "row 4, column 'gain'"),
        (CLEAN + "1200,1e-7,-2,5", "row 4 has more cells"),
        (CLEAN + '"1,200",1e-7,-1', "row 4, column 'Épaisseur': '1,200' may mean 1.2 or 1200"),
        (FRENCH + "1.200;1e-7;-1", "may mean 1.2 or 1200"),
        (CLEAN + "1210.5,1.01e-07,-7", "row 4, column 'gain': -7.0 contradicts run 1"),
        ('Épaisseur,C,gain,note\n1,2,3,"open\n4,5,6,', "row 2 opens a quotation mark"),
        ("id,Épaisseur,C,gain\n1,1,2,3\nTotal,1,2,3", "row 3, 'Total'"),
        (CLEAN.replace("gain", "gian"), "no column 'gain'. Is it 'gian'"),
        ("Épaisseur,C,gain,gain\n1,2,3,4", "2 columns titled 'gain'"),
        ("1,2,3\n", "no row holds the column titles"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0 and so on", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (workbook(a=CELLS, b=CELLS), "--sheet"),
        (workbook(a=[*CELLS, [2, "=1+1", 1200, 1e-7]]), "row 6, column 'gain'.*formulas"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_errors_name_the_place_and_nothing_is_taken(table, message):
    study = ts.Study(PROBLEM)
    with pytest.raises(ValueError, match=message):
        tell(study, table)
    assert len(study.x) == 0


@pytest.mark.parametrize("digits", [".17g", ".6g", ".2E"])
def test_rounded_points_match_what_was_asked_and_telling_twice_adds_nothing(digits):
    study = ts.Study(PROBLEM)
    x = study.ask(4)
    rows = [
        f"{a:{digits}},{c:{digits}},{gain}"
        for (a, c), gain in zip(x, ["1.5", "failed", "2.5", ""], strict=True)
    ]
    table = "\n".join(["Épaisseur,C,gain", *reversed(rows), "1200,1e-7,0.5"])
    assert tell(study, table) == {"answered": 3, "blank": 1, "new": 1}
    assert tell(study, table) == {"known": 4, "blank": 1}
    np.testing.assert_array_equal(study.x, [*x[:3], [1200, 1e-7]])
    np.testing.assert_array_equal(study.y, [1.5, np.nan, 2.5, 0.5])


def test_an_earlier_run_at_round_numbers_is_not_taken_for_a_pending_one(plane):
    study = ts.Study(plane, design=[[0.7, -0.3]])
    study.ask()
    assert tell(study, "x1,x2,y\n1,0,1") == {"new": 1}


def test_run_numbers():
    study = ts.Study(PROBLEM)
    x = study.ask(2)
    with pytest.raises(ValueError, match=r"column 'C'.*too few digits"):
        tell(study, f"run,Épaisseur,C,gain\n1,{x[0, 0]},0.00,5")
    with pytest.raises(ValueError, match="no such run"):
        tell(study, "run,gain\n3,5")
    assert tell(study, "run,gain\n2,5") == {"answered": 1}
    np.testing.assert_array_equal(study.x, x[1:])


def test_corrections_replicates_and_mended_runs():
    study, noisy = ts.Study(PROBLEM), ts.Study(PROBLEM, noise=0.1)
    for each in (study, noisy):
        tell(each, CLEAN.replace("-3.125", "NaN"))
    assert tell(study, CLEAN) == {"known": 1, "updated": 1}
    assert tell(study, CLEAN.replace("-2.5", "-2.7"), overwrite=True) == {"known": 1, "updated": 1}
    assert study.y.tolist() == [-3.125, -2.7]
    assert tell(noisy, CLEAN.replace("-2.5", "-2.7")) == {"new": 2}


@pytest.mark.parametrize("suffix", spreadsheets.SUFFIXES)
def test_an_export_can_be_told_to_another_study(suffix):
    problem = ts.Problem(
        dict.fromkeys(["=é", "run"], ts.Normal(mean=0, sd=1)), dict.fromkeys("ab", ts.Above(1))
    )
    source, target = (ts.Study(problem, gradients=True) for _ in range(2))
    source.tell([[0.1, -1 / 3], [1, 2]], [[1, -2], [np.nan, 0]], gradients=[[[1, np.nan], [3, 4]]] * 2)
    data = spreadsheets.to_bytes(columns(problem, source._state.records.runs, gradients=True), suffix)
    assert tell(target, data) == {"new": 2}
    assert tell(source, data) == {"known": 2}
    assert target.to_frame().iloc[:, :11].equals(source.to_frame().iloc[:, :11])


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " \r=1", "a;=1", "a\n=1", "\x00=1"]
)
def test_exported_text_cannot_become_a_formula(text):
    table = {text: [text], "number": [-1.5]}
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(spreadsheets.to_text(table)), delimiter=separator)
        assert not [
            cell for row in rows for cell in row if cell.strip()[:1] in set("=+-@") and cell != "-1.5"
        ]
    sheet = openpyxl.load_workbook(io.BytesIO(spreadsheets.to_bytes(table, ".xlsx"))).active
    assert [cell.data_type for row in sheet for cell in row] == ["s", "s", "s", "n"]


@pytest.mark.parametrize(("known", "told"), [(5, "10"), (0.6, "1.0"), (0.3, "0.000"), (140, "100")])
def test_a_round_number_can_contradict_and_correct_a_run(plane, known, told):
    study = ts.Study(plane)
    study.tell([1, 2], known)
    with pytest.raises(ValueError, match="contradicts run 1"):
        tell(study, f"x1,x2,y\n1,2,{told}")
    tell(study, f"x1,x2,y\n1,2,{told}", overwrite=True)
    assert study.y.tolist() == [float(told)]


def test_outputs_rounded_to_two_decimals_are_already_known(plane):
    study = ts.Study(plane)
    study.tell([[1, 2], [2, 3], [3, 4]], [0.004, 0.996, -1.2345])
    assert tell(study, "x1,x2,y\n1,2,0.00\n2,3,1.00\n3,4,-1.23") == {"known": 3}


def test_another_studys_pending_points_are_passed_over(plane):
    source, target = ts.Study(plane), ts.Study(plane)
    source.tell(source.ask(3)[1], 1.5)
    table = spreadsheets.to_text(columns(plane, source._state.records.runs, gradients=False))
    assert tell(target, table) == {"new": 1, "blank": 2}
    assert (target.y.tolist(), len(target.pending)) == ([1.5], 0)
