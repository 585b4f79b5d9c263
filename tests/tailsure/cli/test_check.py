"""`check` proves the link to a solver."""

from pathlib import Path

import pytest

STUDY = """
[inputs]
A = {{ law = "normal", mean = 8e-5, sd = 4e-6 }}
F = {{ law = "normal", mean = 10e3, sd = 2e3 }}
g = 9.81
[failure]
u = {{ above = 1e-3 }}
[solver]
command = ["awk", "-v", "A={{{{A}}}}", "-v", "F={{{{F}}}}", "-v", "g={{{{g}}}}", "-v", "S={{{{seed}}}}", '''BEGIN {{ OFMT = "%.9g"; {code} }}''']
[solver.outputs]
u = {{ {rule} }}
[run]
{run}
"""  # noqa: E501


@pytest.fixture
def check(tailsure):
    def one(code, *flags, rule="", run=""):
        Path("study.toml").write_text(STUDY.format(code=code, rule=rule, run=run))
        return tailsure("check", *flags)

    return one


def test_it_shows_the_line_the_table_and_the_count(check):
    code = 'print "# t u"; for (t = 0; t <= 400; t++) print t, t * (400 - t)'
    shown = check(code, rule='column = "u"').out
    for part in (
        "line 402, '400 0'",
        "under line 1, '# t u'",
        "last of 401 rows",
        "0 to 40000",
        "give reduce",
    ):
        assert part in shown
    assert check(code, "--json", rule='column = "u", reduce = "max"').json["sources"] == {
        "u": {
            "file": "stdout",
            "line": 202,
            "text": "200 40000",
            "table": "# t u",
            "count": 401,
            "left_out": 0,
        }
    }


def test_a_sound_solver_passes_the_probe_even_if_it_uses_the_seed(check):
    found = check("print F / A / 210e9 + S * 1e-14", "--probe", "--json").json
    assert (found["findings"], [one["moved"] for one in found["probes"]]) == ([], [None, None, "A", "F"])


NOT_REPEATED = '"od -An -N4 -tu4 /dev/urandom" | getline r; print F / A / 210e9 + r * 1e-15'


@pytest.mark.parametrize(
    ("code", "findings"),
    [
        ("print 1e4 / A / 210e9", ["F has no effect"]),
        ("print F / substr(A, 1, 12) / 210e9", ["misreads long numbers", "when A moves"]),
        ("print 1 - F / substr(A, 1, 12) / 210e9", ["misreads long numbers"]),
        (NOT_REPEATED, ["does not repeat"]),
        ("if (F > 11e3) exit 4; print F / A", ["The run with F = 11714.2857"]),
        ("print 0.5", ["No input changes u", "A has no effect", "F has no effect"]),
    ],
)
def test_what_the_probe_finds(check, code, findings):
    warnings = [line for line in check(code, "--probe").out.splitlines() if line.startswith("Warning")]
    assert len(warnings) == len(findings)
    assert all(part in line for part, line in zip(findings, warnings, strict=True))


def test_declared_noise_is_no_finding(check):
    assert "Nothing looks wrong" in check(NOT_REPEATED, "--probe", run='noise = "estimate"').out


def test_it_counts_the_rows_left_out_and_is_not_content_until_they_are_explained(check):
    code = 'print "U of set A"; print 1, F / A; print "RF of set B"; print 7, 5; print 8, 6'
    shown = check(code, "--probe", rule='after = "U of", column = 2').out
    assert "Left out: 2 more" in shown
    assert "Warning: u may be misread: the rows of that shape below line 3, 'RF of set B'" in shown
    assert "Nothing looks wrong" not in shown
    shown = check(code, "--probe", rule='after = "U of", until = "RF of", column = 2').out
    assert "Left out: 2 more" in shown
    assert "Nothing looks wrong" in shown


@pytest.mark.parametrize("rule", ['reduce = "max"', 'reduce = "min"'])
def test_values_of_the_other_sign_than_their_limit_get_a_hint(check, rule):
    def hints(sign):
        code = f'print "node u"; for (n = 1; n < 4; n++) print n, {sign}(n - 1) * 2e-4'
        return " ".join(check(code, "--json", rule=f'column = "u", {rule}').json.get("hints", []))

    assert "other sign, reaching -0.0004" in hints("-")
    assert "other sign" not in hints("")
