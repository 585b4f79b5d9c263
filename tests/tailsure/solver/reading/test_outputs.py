"""Numbers on their way from a solver: the right one, or an error that shows the line."""

import math
import re
import tracemalloc

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tailsure as ts
from tailsure.solver.reading import patterns
from tailsure.solver.reading.outputs import Rule

# As CalculiX prints them.
DAT = """
 displacements (vx,vy,vz) for set EDGE and time  0.1000000E+01

       109 -5.841324E-07  1.427924E-07 -2.908543E+00
       110 -5.840796E-07  1.070974E-07 -2.881714E+00

 stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set ROOT and time  0.1000000E+01

         1   1 -4.000000E+01 -1.257450E+01 -1.192845E+01  1.000000E+01  2.8E+00  2.5E+00 _shell_0000000001
         1   2  1.000000E+00 -3.562721E+00  2.206682E-01 -1.000000E+00  6.8E-01  8.4E-01 _shell_0000000001
"""
STEPS = "Step 1\nt u\n1 5\n2 9\n\nStep 2\nt u\n1 6\n2 7\nDone.\n"
PAGES = "AC Analysis\nIndex   v(out)\n------\n0\t1.5\t\n1\t9.5\t\n\f\nIndex   v(out)\n------\n2\t2.5\t\n"
HISTORY = "".join(f"{t / 100} {math.sin(t / 100 * math.pi) * math.exp(-t / 100)}\n" for t in range(401))


@pytest.mark.parametrize(
    ("text", "rule", "value"),
    [
        ("# t stress disp\n1 281.75 0.3\n", {"column": "stress"}, 281.75),
        ("% t (s)  stress [N / mm2]  disp (mm)\n1 281.75 0.3\n", {"column": "stress"}, 281.75),
        ("# t stress\n1,281.75\n", {"column": "stress"}, 281.75),
        ("t  max stress  disp\ns  MPa  mm\n1  281.75  0.3\n", {"column": "max stress"}, 281.75),
        ("| t | stress |\n|---|---|\n| 1 | 281.75 |\n", {"column": "stress"}, 281.75),
        ("t,stress\n1,281.75\n\nt,disp\n1,0.3\n", {"column": "stress"}, 281.75),
        ("t,stress\n1,281.75\nt,disp\n2,0.3\n", {"column": "stress"}, 281.75),
        ("t,stress\r\r\n1,281.75\r\r\n2,290.25\r\r\n", {"column": "stress"}, 290.25),
        ("part,stress\nweb,281.75\ntop flange,90\n", {"column": "stress", "reduce": "max"}, 281.75),
        ("time,stress\n2024-03-01 12:00:00,281.75\n", {"column": "stress"}, 281.75),
        ("t\tnote\tstress\n1\t\t281.75\n", {"column": "stress"}, 281.75),
        ("computing stress now\nit res\n1 0.5\nt,stress\n1,281.75\n", {"column": "stress"}, 281.75),
        ("1 281,75\n2 290,25\n", {"column": 2}, 290.25),
        ("\t1\t281.75\n", {"column": 2}, 281.75),
        ("0.1 200\n***** 250\n", {"column": 2}, 250),
        ("t,u\n1,200\n#DIV/0!,250\n", {"column": "u"}, 250),
        ("Run of 3 March, final\n1,200,5\n2,250,6\n", {"column": 2}, 250),
        ("t,u\n0,1.5\n# a comment\n1,2.5\n", {"column": "u"}, 2.5),
        ("t;u\n1;1 234,5\n", {"column": "u"}, 1234.5),
        ("0,1,2\n5,2.5,3\n", {"column": "1"}, 2.5),
        ("1, 281.75, 3;\n", {"column": 2}, 281.75),
        ("2\n0.1 200\n0.2 250\n", {"column": 2, "index": 0}, 200),
        ("12 elements were read\n0 1.5\nWarning: slow\n1 2.5\nDone\n", {"column": 2, "reduce": "sum"}, 4),
        (DAT, {"after": "displacements", "column": 4, "reduce": "absmax"}, 2.908543),
        (DAT, {"after": "displacements", "column": 4}, -2.881714),
        (DAT, {"after": r"stresses.*\s+", "expression": "sqrt(c3**2 + 9 * c6**2)", "reduce": "max"}, 50),
        (DAT, {"column": 6, "reduce": "min"}, -1),
        (STEPS, {"column": 2}, 7),
        (STEPS, {"column": "u", "reduce": "max"}, 9),
        (STEPS, {"after": "Step", "column": "u", "reduce": "max"}, 7),
        (STEPS, {"after": "Step 1", "expression": "u / t - -pi * 0", "reduce": "mean"}, 4.75),
        (STEPS, {"after": "^t u", "column": "u", "index": -2}, 6),
        (PAGES, {"column": "v(out)", "reduce": "sum"}, 13.5),
        (PAGES, {"after": "Analysis", "column": 2}, 2.5),
        ("r = 9\nFinal\nr = 1\nr = -4\n", {"after": "Final", "pattern": r"r = (\S+)", "reduce": "max"}, 1),
        ("a 1.50-2.50", {"pattern": r"a .{4}(.{5})"}, -2.5),
        ('{"u": [1, -7, "2d0"]}', {"key": "u", "reduce": "absmax"}, 7),
        ('[INFO] go\n{"u": 1}\n{\n "u": 2\n}\nbye\n', {"key": "u"}, 2),
    ],
)
def test_the_right_number(read, text, rule, value):
    assert read(text, **rule) == value


def test_the_peak_of_a_time_history(read):
    at = math.atan(math.pi) / math.pi
    assert read(HISTORY, column=2, reduce="max") == pytest.approx(
        math.sin(math.pi * at) / math.exp(at), rel=1e-4
    )


@pytest.mark.parametrize(
    ("text", "rule", "cause"),
    [
        ("0.1,200\n0.2,250\n0.3", {"column": 2}, "line 3, '0.3', has fewer cells"),
        ("0.1 200 5\n0.2 25", {"column": 2}, "line 2, '0.2 25', has fewer cells"),
        ("2.5 100", {}, "line 1, '2.5 100'.*more than one"),
        ("2 100", {}, "more than one"),
        ("281,75\n", {"column": 1}, "one way if commas.*another if spaces"),
        ("1 281,75\t3\n", {"column": 2}, "one way if tabs"),
        ("t,stress\n1,281,75\n", {"column": 2}, "more cells than the header"),
        ("  t stress\n0 1 281.75\n", {"column": "stress"}, "more cells than the header"),
        ("t,stress\n\nt,disp\n1,0.3\n", {"column": "stress"}, "the header may be line 1.*or line 3"),
        ("t stress\n1 281\nenergy 12\n", {"column": "stress"}, "line 3, 'energy 12', may or may not"),
        ("t stress\n1 281\nRemeshing the part\n2 290\n", {"column": "stress"}, "may go on from line 2"),
        ("t stress\n1 281\nt stress\n", {"column": "stress"}, "has no rows"),
        ("part,stress\nweb,281\nflange", {"column": "stress"}, "line 3, 'flange'"),
        ("part,stress\nweb,281\nTotal,400", {"column": "stress", "reduce": "max"}, "summary"),
        (
            DAT,
            {"column": 4},
            "one table starts at line 2, 'displacements.*another at line 7, 'stresses.*after",
        ),
        ("U of set A\n1 0.5\n\nRF of set A\n7 900\n", {"column": 2}, "one table starts"),
        (DAT, {"after": "strains", "column": 4}, "nothing matches after"),
        (DAT, {"after": "displacements", "column": 6}, "lacks the column 6"),
        ("U\n1 5\ncut back\n2 9\n", {"after": "U", "column": 2}, "may go on from line 2.*until"),
        ("1 2.0E+00-3.0E+00 4.0\n", {"column": 3}, "run together"),
        ("0.1 200 5\n********* 6\n", {"column": 2}, "line 2.*fewer cells"),
        ("  200.5\n*******\n", {"column": 1}, "line 2.*lacks its numbers"),
        ("1 5\n2 N/A\n3 7\n", {"column": 2, "reduce": "max"}, "line 2, '2 N/A'"),
        ("1 -4\n", {"expression": "c2**0.5"}, "line 1.*no value"),
        ("r = 1.5e-05", {"pattern": r"r = ([\d.]+)"}, "only part of a number"),
        ("r = -1.5", {"pattern": r"r =.*?([\d.]+)"}, "only part of a number"),
        ("r = 281.75", {"pattern": r"r =.*(\d+)"}, "only part of a number"),
        ("r = 281,75", {"pattern": r"r = ([\d.]+)"}, "only part of a number"),
        ('{"u": [1, 2]}', {"key": "u"}, "list of 2"),
        ('{"u": 1, "u": 2}', {"key": "u"}, "twice"),
        ('{"u": []}', {"key": "u", "reduce": "max"}, "no entries"),
        ("[" * 5000, {"key": "u"}, "nested too deeply"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_reading_in_doubt_is_refused_with_its_line(read, text, rule, cause):
    with pytest.raises(ts.RunFailed, match=cause):
        read(text, **rule)


@pytest.mark.parametrize("rule", [{"column": 2}, {"expression": "max(c1, c2)"}])
@pytest.mark.parametrize("reduce", ["max", "min", "absmax", "mean"])
def test_no_reduction_hides_a_nan(read, rule, reduce):
    assert math.isnan(read("1 5\n2 NaN\n3 7\n", **rule, reduce=reduce))


def test_a_workbook_as_an_output(tmp_path):
    book = openpyxl.Workbook()
    for row in (["t", "max stress"], [1, 281.75], [2, 90]):
        book.active.append(row)
    book.save(tmp_path / "out.xlsx")
    assert Rule(file="out.xlsx", column="max stress", reduce="max").read(tmp_path) == 281.75


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"column": 1, "reduce": "maximum"}, "Did you mean 'max'"),
        ({"column": 1, "reduce": "max", "index": -1}, "one of index and reduce"),
        ({"reduce": "max"}, "reduce needs"),
        ({"key": "a", "after": "b"}, "after needs"),
        ({"column": 1, "after": "("}, "not a regular expression"),
        ({"column": 1, "after": ""}, "matches anywhere"),
        ({"column": 1, "expression": "c1"}, "only one of"),
        ({"expression": "c1^2"}, r"x\*\*2"),
        ({"expression": "c0"}, "counted from c1"),
        ({"expression": "2 +"}, "not arithmetic"),
        ({"expression": "2"}, "uses no column"),
        ({"expression": "max(c1)"}, "give reduce"),
        ({"expression": "open(c1)"}, "Unknown function 'open'"),
        ({"expression": "c1.real"}, "may hold only"),
        ({"expression": "c1 + 'a'"}, "may hold only"),
        ({"expression": "-" * 500 + "c1"}, "nested|not arithmetic"),
    ],
)
def test_a_bad_rule_is_refused_at_once(rule, message):
    with pytest.raises(ValueError, match=message):
        Rule.of(rule, "y")


@st.composite
def dialects(draw):
    """A way of writing a table, as a function from its titles and rows to its lines."""
    separator = draw(st.sampled_from([",", ", ", ";", "\t", " ", "   ", " | "]))
    decimal = draw(st.sampled_from(".,"))
    style = draw(st.sampled_from(["{:.2f}", "{:g}", "{:.6E}", "{:10.2f}", '"{:.2f}"']))
    mark, unit = draw(st.sampled_from(["", "#", "# ", "% "])), draw(st.sampled_from(["", " (mm)", "[N/m]"]))
    indent, end = draw(st.sampled_from(["", "  "])), draw(st.sampled_from(["", " ", separator.strip()]))

    def lines(titles, rows):
        cells = ((style.format(value).replace(".", decimal) for value in row) for row in rows)
        header = mark + separator.join(title + unit for title in titles)
        return [header, *(indent + separator.join(row) + end for row in cells)]

    # Only where commas do both jobs may a table be unreadable.
    return lines, decimal == "." or "," not in separator


VALUES = st.integers(-99999, 99999).map(lambda hundredths: hundredths / 100)
ROWS = st.lists(st.tuples(VALUES, VALUES, VALUES), min_size=2, max_size=5)
PROPERTY = settings(
    max_examples=100,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@PROPERTY
@given(dialects(), ROWS, st.sampled_from(["stress", 2]), st.sampled_from(["\n", "\r\n"]), st.booleans())
def test_a_table_in_any_dialect_gives_the_right_number(read, dialect, rows, column, newline, wide):
    write, readable = dialect
    text = newline.join(["Solver 3.1, run on node 7", "", *write(["t", "stress", "u"], rows), "Done."])
    try:
        value = read(text.encode("utf-16" if wide else "utf-8"), column=column, reduce="max")
    except ts.RunFailed as error:
        assert not readable or "may mean" in str(error)
    else:
        assert value == max(row[1] for row in rows)


@PROPERTY
@given(
    dialects(),
    ROWS,
    ROWS,
    st.sampled_from(["stress", 2]),
    st.sampled_from(["below", "above", "cut"]),
    st.booleans(),
)
def test_another_table_or_a_cut_row_never_gives_a_wrong_number(
    read, dialect, rows, others, column, flaw, gap
):
    write, _ = dialect
    ours, theirs = write(["t", "stress", "u"], rows), write(["node", "force", "moment"], others)
    cut = write(["t"], [rows[-1][:1]])[1:]
    lines = {
        "below": [*ours, *[""] * gap, *theirs],
        "above": [*theirs, *[""] * gap, *ours],
        "cut": [*ours, *cut],
    }
    try:
        value = read("\n".join(lines[flaw]), column=column)
    except ts.RunFailed:
        return
    assert (value, column) == (rows[-1][1], "stress")
    assert flaw != "cut"


@pytest.mark.parametrize(
    "pattern", [r"^r = (\S+)$", r"Step \d+\s+r = (\S+)", r"(?<=x\n)Step (\d+)", r"(?s)Step 1\n.*r = (\S+)"]
)
def test_matches_block_by_block_are_those_of_the_whole_text(monkeypatch, pattern):
    monkeypatch.setattr(patterns, "BLOCK", 64)
    monkeypatch.setattr(patterns, "_BEHIND", 8)
    text = "".join(f"Step {i}\nr = {i * 1.5}\n{'x' * (i % 23)}\n" for i in range(200))
    found = patterns.matches((text[at : at + 64] for at in range(0, len(text), 64)), pattern)
    assert [(one.match[1], one.line_number) for one in found] == [
        (match[1], 1 + text.count("\n", 0, match.start()))
        for match in re.finditer(pattern, text, re.MULTILINE)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule",
    [{"pattern": r"flèche = (\S+)"}, {}, {"key": "u"}, {"after": "^t u", "column": 2}, {"column": "u"}],
)
def test_a_large_log_with_a_stray_byte_is_read_in_bounded_memory(tmp_path, rule):
    chatter = b"all is well so far " * 100 + b"\n"
    ending = 'fl\xe8che = 2.5\n{"u": 2.5}\nt u\n1 2.5\n\nlast of all\n2.5\n'.encode("latin-1")
    (tmp_path / "stdout").write_bytes(chatter * 21_000 + ending)
    tracemalloc.start()
    try:
        assert Rule.of(rule, "y").read(tmp_path) == 2.5
        assert tracemalloc.get_traced_memory()[1] < 15e6  # of a 40 MB file
    finally:
        tracemalloc.stop()
