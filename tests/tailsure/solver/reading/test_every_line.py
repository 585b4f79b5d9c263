"""No line that could be data is passed over in silence: it is read, explained, or an error."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import tailsure as ts
from tailsure.solver.reading import patterns
from tailsure.solver.reading.outputs import Rule

# Short outputs in the styles of ANSYS, Nastran, Abaqus, EPANET and OpenFOAM, all once misread.
CASES = json.loads((Path(__file__).parents[3] / "data" / "readings.json").read_text())
# The first holds no number to read. In the others, a word or a touching number hides where the cells are.
REFUSED = {"empty table", "named row", "id touches a negative", "pattern takes part of a number"}
MAX = {"column": 2, "reduce": "max"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_outputs_that_were_misread(read, case):
    if case["right"] == "error" or case["name"] in REFUSED:
        with pytest.raises(ts.RunFailed, match=r"line \d"):
            read(case["text"], **case["rule"])
    else:
        assert read(case["text"], **case["rule"]) == case["right"]


NETWORK = """
  Node Results:
  ----------------------------------------------
                     Demand      Head  Pressure
  Node                  L/s         m         m
  ----------------------------------------------
  J1                   5.00     67.09     57.09
  Town hall           12.59     45.20      5.20
  R1                 -17.59     70.00     10.00  Reservoir


  Link Results:
  ----------------------------------------------
                       Flow  Velocity  Headloss
  Link                  L/s       m/s    /1000m
  ----------------------------------------------
  1                   17.59      0.56      1.91
  2                    5.00      0.16      0.19
"""
LOG = "iter residual\n1 0.5\n2 0.01\n3 0.0001\n\n"
AGAIN = "U\n1 9\n2 2\nsolving\nU\n3 5\n4 1\n"


@pytest.mark.parametrize(
    ("text", "rule", "value"),
    [
        (NETWORK, {"after": "Node Results", "column": 4, "reduce": "min"}, 5.2),
        (NETWORK, {"after": "Node Results", "until": "Link Results", "column": 4, "reduce": "min"}, 5.2),
        (NETWORK * 2, {"after": "Node Results", "column": 4, "reduce": "sum"}, 72.29),
        ("U\nnode u\n1 5.0\nTIP 9.0\n", {"after": "U", "until": r"\Z", **MAX}, 9),
        ("U\nnode u\n1 5.0\nTIP 9.0\n", {"after": "U", "until": "TIP", **MAX}, 5),
        ("U\n1 5\ncut back\n2 9\nEnd\n3 70\n", {"after": "U", "until": "End", **MAX}, 9),
        ("U\n1 5\n*WARNING: cut back\n2 9\n", {"after": "U", **MAX}, 9),
        ("U\n1 9\n2 5\nU (continued)\n3 2\n", {"after": "^U", **MAX}, 9),
        (AGAIN, {"after": "U", "repeats": "pages", **MAX}, 9),
        (AGAIN, {"after": "U", "repeats": "steps", **MAX}, 5),
        (AGAIN, {"after": "U", "column": 2}, 1),
        ("U\n1 ****\n2 2 2\n\nU\n1 5\n2 1\n", {"after": "U", **MAX}, 5),
        ("U\n1 1 9\n1 2 2\nU\n1 3 5\n2 1 1\n2 2 1\n", {"after": "U", "column": 3, "reduce": "max"}, 9),
        ("U\n1 5\n2 6\nTotal 11\nElapsed 12.5\n", {"after": "U", **MAX}, 6),
        ("U of set A\n1 5\n2 6\n\nRF of set A\n1 70\n2 80\n", {"after": "U of", **MAX}, 6),
        ("name u\nweb 5\nflange 9\nDone.\n", {"column": "u", "reduce": "max"}, 9),
        ("web 5\nflange 9\n", MAX, 9),
        ("1 [1.5, -4.0]\n", {"column": 3}, -4),
        ("2 2\n\n0.1 200 5\n0.2 250 6\n", {"column": 3, "reduce": "min"}, 5),
        ("r = 9\nr = 1\nTiming\nr = 70\n", {"pattern": r"r = (\S+)", "until": "Timing"}, 1),
        ("** RESULT ******\nRESULT 2.5\n", {"pattern": r"RESULT\s+([\d.]+)", "reduce": "max"}, 2.5),
        ('{"u": 9}\nlog\n{"t": 70}\n{\n "u": 2\n}\n', {"key": "u", "reduce": "sum"}, 11),
        ('{"u": 9}\n{"u": 5}\n{"u": 2}\n', {"key": "u", "index": 0}, 9),
        ('{"u": [9, 5, 2]}', {"key": "u", "index": -2}, 5),
        ("node s t\n2\n3 5.0 1.0\n4 6.0 1.0\n", MAX, 6),  # a count of the rows
        ("part s\nMPa\nweb 5.0\nrib 6.0\n", {"column": "s", "reduce": "max"}, 6),
    ],
)
def test_what_is_read_beyond_doubt(reading, text, rule, value):
    found = reading(text, **rule)
    assert (found.value, found.shape.get("doubt")) == (pytest.approx(value), None)


@pytest.mark.parametrize(
    ("text", "rule", "value", "doubt"),
    [
        (LOG + "t u\n0.1 200\n0.2 250\n", {"column": 2}, 250, "line 2.*taken for a log"),
        ("1 0.5 3\n2 0.01 3\nsolved\n0.1 200\n0.2 250\n", {"column": 2}, 250, "taken for a log"),
        ("2 2 1\n0.1 200\n0.2 250\n", {"column": 2}, 250, "sizes"),
        ("U of set A\n1 5\n\nRF of set B\n7 70\n", {"after": "U of", **MAX}, 5, "line 4.*left out.*until"),
        ("U of set A\n1 9\n\nU of set B\n7 5\n", {"after": "U of", **MAX}, 5, "line 4.*repeats"),
        ("1 5\n2 6\n\nenergy 12.5\n", MAX, 6, "line 4.*left out.*until"),
        ("1\n2 5.0\n3 6.0\n", MAX, 6, "line 1.*lacks its numbers"),
        ("part,s\nweb\ntop,5.0\nrib,6.0\n", {"column": "s", "reduce": "max"}, 6, "line 2.*lacks its numbers"),
    ],
)
def test_what_is_read_with_a_warning(reading, text, rule, value, doubt):
    found = reading(text, **rule)
    assert found.value == value
    assert re.search(doubt, found.shape["doubt"])


@pytest.mark.parametrize(
    ("text", "rule", "cause"),
    [
        (AGAIN, {"after": "U", **MAX}, "line 5.*repeats"),
        ("U\n1 5\n2 6\nU\n2 7\n1 3\nU\n6 1\n2 1\nU\n1 1\n2 2\nx\nU\n2 0\n", {"after": "U", **MAX}, "repeats"),
        ("U\n1 5\n2 6\n", {"after": "U", "until": "End", **MAX}, "until.*cut short"),
        ("U\n1 5\n2 >100\n", {"after": "U", **MAX}, "line 3.*'>100' is not a number"),
        ("U\n1 5 6\ntop flange 90 91\n", {"after": "U", **MAX}, "line 3.*until"),
        ("U\n1  5  6\nTotal force  90  91\n", {"after": "U", **MAX}, "line 3.*until"),
        ("part,u\n#4 bar,9\nweb,5\n", MAX, "line 2, '#4 bar,9', may or may not"),
        ("TIP 9.5\n1 5.0\n2 6.0\n", MAX, "line 1.*after"),
        ("node s t\n1\n2 5.0 1.0\n3 6.0 1.0\n", MAX, "line 2.*lacks its numbers"),
        ("node,s\nN1\nN2,5.0\nN3,6.0\n", {"column": "s", "reduce": "max"}, "line 2.*lacks its numbers"),
        (LOG + "t u\n0.1 200\n0.2 250\n", MAX, "one table starts"),
        ("U = 1.0\nU =******\n", {"pattern": r"U = +([\d.]+)"}, "line 2.*passes over"),
        ("U = 1.0\nU = NaN\nU = 2.0\n", {"pattern": r"U = ([\d.]+)", "reduce": "max"}, "passes over 'NaN'"),
        ("U = 1.0\nU = -7.0\n", {"pattern": r"U = ([\d.]+)"}, "passes over '-7.0'"),
        ('{"u": 1}\n{"u": 9\n{"u": 2}\n', {"key": "u", "reduce": "max"}, "line 2"),
    ],
)
def test_what_cannot_be_told_is_an_error(read, text, rule, cause):
    with pytest.raises(ts.RunFailed, match=cause):
        read(text, **rule)


def test_long_pages_of_several_steps(reading):
    def page(step, first):
        return "U\nnode u\n" + "".join(f"{node} {step * node}\n" for node in range(first, first + 200))

    text = "".join(page(step, first) for step in (3, 2, 1) for first in (1, 201, 401))
    found = reading(text, after="U", column="u", reduce="sum")
    assert (found.value, found.shape["rows"], found.shape["steps"]) == (600 * 601 / 2, 600, 3)


def test_a_pattern_that_would_never_end_is_no_crashed_run(read, monkeypatch):
    monkeypatch.setattr(patterns, "_SECONDS", 0.2)
    pattern = r"(?:\w+\s*)+= (\S+)"
    assert read("peak stress = 2.5\n", pattern=pattern) == 2.5
    with pytest.raises(ValueError, match="takes too long"):
        read("the analysis has come to its end with no error of any kind!\nu = 1", pattern=pattern)


def test_a_glob_must_match_one_file_that_the_solver_wrote(tmp_path):
    rule = Rule(file="*.json", key="u")
    (tmp_path / "inputs.json").write_text('{"u": 1}')
    with pytest.raises(ts.RunFailed, match="wrote no file"):
        rule.read(tmp_path)
    (tmp_path / "job17.json").write_text('{"u": 2}')
    assert rule.read(tmp_path) == 2
    (tmp_path / "job18.json").write_text('{"u": 3}')
    with pytest.raises(ts.RunFailed, match="matches 2 files"):
        rule.read(tmp_path)


def test_rules_that_would_mislead_are_caught_before_any_run(plane, tmp_path):
    (tmp_path / "old.out").write_text("1")
    with pytest.raises(ValueError, match=r"old\.out, which is also copied in"):
        ts.Solver(plane, ["true"], files=["old.out"], outputs={"y": {"file": "*.out"}}, base=tmp_path)
    with pytest.warns(UserWarning, match=r"outputs\.iters is never read"):
        ts.Solver(plane, ["true"], outputs={"y": {}, "iters": {"pattern": r"in (\d+)"}})


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_overshoot_on_the_first_of_ngspices_pages(read):
    deck = "rlc\nV1 1 0 PULSE(0 1 0 1n 1n 1 2)\nR1 1 2 10\nL1 2 3 1m\nC1 3 0 1u\n"
    deck += ".tran 10u 2m\n.print tran v(3)\n.end\n"
    printed = subprocess.run(["ngspice", "-b"], input=deck.encode(), capture_output=True, check=True).stdout
    damping = 10 / 2 * np.sqrt(1e-6 / 1e-3)
    assert printed.count(b"Index") > 2
    assert read(printed, column="v(3)", after="Index", reduce="max") == pytest.approx(
        1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2)), rel=0.01
    )


PAGE_BREAKS = [
    ["\fSTRESSES", "HEADER"],
    ["", "Page 2", "STRESSES", "", "HEADER", "------"],
    ["\f", "HEADER"],
    ["STRESSES (continued)", "HEADER"],
    ["*** NOTE: the step was cut"],
    [""],
]
INTERRUPTIONS = [["remeshing now"], ["", "the step was cut", ""], ["# restart"], ["", "ACME 9", "HEADER"]]
FOOTERS = [[], ["Done."], ["", "Elapsed 12.5"], ["-----", "", "End of job"]]


@st.composite
def listings(draw):
    """A table with its largest value anywhere; that value, or None if it is spoilt; and if it is plain."""
    separator, decimal = draw(
        st.sampled_from([("   ", "."), (" ", ","), (",", "."), (";", ","), ("\t", ".")])
    )
    count, width, plain = draw(st.integers(2, 7)), draw(st.integers(2, 4)), draw(st.booleans())
    values = draw(st.lists(st.integers(-9999, 9999), min_size=count, max_size=count))
    extreme = draw(st.integers(0, count - 1))
    values[extreme] = 12345
    names = draw(st.sets(st.integers(0, count - 1))) if width > 2 or not plain else ()
    spoilt = None if plain else draw(st.sampled_from([None, "******", ">99", "N/A", "touching", "cut"]))
    header = separator.join(["node", "s", "sy", "sz"][:width])
    lines = ["Solver 3.1, run on node 7", "", "STRESSES", "HEADER"]
    for at, value in enumerate(values):
        cells = [f"N{at}x" if at in names else str(at + 1), f"{value / 100:.2f}", "0.25", "-1.50"][:width]
        cells = [cell.replace(".", decimal) for cell in cells]
        if at == extreme and spoilt:
            odd = {"touching": [cells[0] + "*" * 7, *cells[2:]], "cut": [str(at + 1)]}
            cells = odd.get(spoilt, [cells[0], spoilt, *cells[2:]])
        if at and draw(st.booleans()):
            lines += draw(st.sampled_from(PAGE_BREAKS[:-1] if plain else PAGE_BREAKS + INTERRUPTIONS))
        lines.append(separator.join(cells))
    text = "\n".join(lines + draw(st.sampled_from(FOOTERS))).replace("HEADER", header)
    return text, None if spoilt else 123.45, plain


@settings(max_examples=120, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    listings(), st.sampled_from(["s", 2]), st.sampled_from([{}, {"after": "STRESSES"}, {"after": "^node"}])
)
def test_the_extreme_is_found_wherever_it_is_or_there_is_an_error(read, listing, column, after):
    text, extreme, plain = listing
    try:
        assert read(text, column=column, reduce="max", **after) == extreme
    except ts.RunFailed:
        if plain:
            raise
