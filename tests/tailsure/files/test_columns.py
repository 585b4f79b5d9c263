import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tailsure.files.columns import read_measurements, read_points

LEVELS = [3.25, 2.5, 1203.75]


@pytest.fixture
def read(tmp_path):
    def levels(data, column="level", named=True, **options):
        path = tmp_path / "table"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_measurements(
            path, column, named=named, **{"sheet": None, "unit": "m", **options}
        ).tolist()

    return levels


@pytest.mark.parametrize(
    "data",
    [
        "year,level\n1,3.25\n2,2.5\n3,1203.75\n",
        "Year;LEVEL (m)\r\n1;3,25\r\n2;2,5\r\n3;1.203,75\r\n".encode("utf-16"),
        'level,note\n3.25,"calm, dry"\n2.5,\n"1,203.75",max gust\n',
        "level\n3,25\n2,5\n1203,75\n",
        "Level (m)\n3.25\n2.5\n1 203.75\n",
        "# year level\n1 3.25\n2 2.5\n# moved\n3 1203.75\n",
        "Level\nyear,level\n,(m)\n\n1,3.25\n2,\n3,NA\n4,2.5\nyear,level\n5,1203.75\nSource: gauge 12\n",
        "kind,level\nmax,3.25\nmax,2.5\nmax,1203.75\n",
    ],
)
def test_measurements_however_they_were_saved(read, data):
    assert read(data) == LEVELS


@pytest.mark.parametrize(
    ("top", "mark"), [("", "."), ("Sea height\n", ","), ("Tides, 1990\n\nheight\n", ".")]
)
def test_a_sole_column_needs_no_name(read, top, mark):
    assert read(top + "3.25\n2.5\n1203.75\n".replace(".", mark), named=False) == LEVELS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("year,level\n1,3,25\n2,2,5\n", "row 2 has more cells"),
        ("year level note\n1 3.25 7\n2 9\n", "row 3 has fewer cells"),
        ("year,level\n1,3.25\n2,<0.1\n", "row 3, column 'level': '<0.1' is not a number"),
        ("level\n3.2S\n2.5\n", "'3.2S' is not a number"),
        ("level\n3.25\nabout 3.5\n", "'about 3.5' is not a number"),
        ("level\nabout 3.5\n3.25\n", "'about 3.5' is not a number"),
        ("level\n<LOD\n3.25\n", "'<LOD' is not a number"),
        ("level\n3.25\nless than 1.5\n", "'less than 1.5' is not a number"),
        ("level\n#REF!\n3.25\n", "'#REF!' is not a number"),
        ("level\n3.25\ninf\n", "'inf' is not a finite number"),
        ("level\n3,250\n2,500\n", "may mean 3.25 or 3250"),
        ("year,level\n1,3.25\n2,2.5\nMean,2.875\n", "row 4, 'Mean', looks like a summary"),
        ("level\n3.2\n3.1\n-999\n3.4\n3.3\n", "row 4: -999 looks like a code"),
        ("year,level (cm)\n1,325\n", "is in cm, and the study's unit is m"),
        ("level,level\n1,2\n", "2 columns titled 'level'"),
        ("year,height\n1,325\n2,250\n", r"no row holds the column titles \['level'\]"),
        ("1990,32\n1991,28\n", "no row holds"),
        ("id,level\n#a,3.25\nb,2.5\n", "row 2 begins with '#a'"),
        ('year,level,note\n1,3.25,"calm\n2,2.5,\n', "never closed"),
        ("level\n", "no numbers"),
        ("", "empty"),
    ],
)
def test_what_is_in_doubt_is_refused(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data, named=False)


def test_a_workbook_with_several_sheets(read, tmp_path):
    book = openpyxl.Workbook()
    for name, values in (("north", LEVELS), ("south", ["=1+1", 2])):
        sheet = book.create_sheet(name)
        for row in (["Tides"], [None, "level"], *([None, value] for value in values)):
            sheet.append(row)
    book.save(tmp_path / "tides.xlsx")
    data = (tmp_path / "tides.xlsx").read_bytes()
    assert read(data, sheet="north") == LEVELS
    with pytest.raises(ValueError, match=r"\['north', 'south'\] all have"):
        read(data)
    with pytest.raises(ValueError, match="save it"):
        read(data, sheet="south")


def test_points_by_their_usual_titles_or_by_name(tmp_path):
    path = tmp_path / "cells.csv"
    path.write_text("cell;Z;X (m)\n1;0,5;10\n2;1,5;20\n")
    assert read_points(path, None, sheet=None).tolist() == [[10, 0.5], [20, 1.5]]
    assert read_points(path, ["z"], sheet=None).tolist() == [[0.5], [1.5]]
    path.write_text("x,y\n1,2\n,4\n")
    with pytest.raises(ValueError, match="row 3, column 'x'"):
        read_points(path, None, sheet=None)


STRENGTHS = [34.9, 28.2, 28.4, 26.8, 32.6, 23.1, 35.2, 27.7, 31.0, 29.3]
SPECIMENS = "".join(f"S{at},{value}\n" for at, value in enumerate(STRENGTHS, 1))


@pytest.mark.parametrize(
    ("data", "unit", "message"),
    [
        (f"specimen,R\n{SPECIMENS}Mean (MPa),29.7\nSD (MPa),3.8\n", None, "row 12, 'Mean .MPa.'.*summary"),
        (f"Probe,R\n{SPECIMENS}Mittelwert,29.72\n", None, "row 12, 'Mittelwert'.*summary"),
        ("R\n≤15\n34.9\n28.2\n", None, "row 2, column 'R': '≤15' is not a number"),
        ("strength\n≤15\n34.9\n28.2\n", None, "row 2, column 'strength': '≤15'"),
        ("Probe;R;T\n0;1.980;20,5\n1;2.020;20,5\n", None, "'1.980' may mean 1.98 or 1980"),
        (
            f"specimen,R\n-,ksi\n{SPECIMENS}",
            "MPa",
            "row 2, column 'R' is in ksi, and the study's unit is MPa",
        ),
        ("level (cm)\n325\n250\n", "m", "is in cm"),
        ("level\n(cm)\n325\n250\n", "m", "is in cm"),
        ("R (mN)\n325\n250\n", "MN", "is in mN"),
        ("R\n" + "\n".join(map(str, STRENGTHS * 2 + [-9999] * 7)), None, "row 22: -9999 looks like a code"),
    ],
)
def test_what_is_no_measurement_is_not_fitted(read, data, unit, message):
    with pytest.raises(ValueError, match=message):
        read(data, "R", named=False, unit=unit)


def test_a_units_row_that_agrees_and_a_word_that_is_passed_over(read):
    assert read(f"specimen,R (mpa)\n-,MPa\n{SPECIMENS}", "R", unit="MPa") == STRENGTHS
    with pytest.warns(UserWarning, match="row 12, 'S11 runout', is passed over"):
        assert read(f"specimen,R\n{SPECIMENS}S11,runout\n", "R") == STRENGTHS


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]),
    st.integers(0, 9),
    st.sampled_from(["12.5", "<12.5", "≤12.5", "12.5*", "~12.5", "####"]),
    st.lists(st.tuples(st.integers(0, 10), st.sampled_from(["", "# checked", "TITLES"])), max_size=3),
)
def test_the_weakest_specimen_is_read_or_shown_wherever_it_is(read, dialect, at, weakest, extras):
    separator, mark = dialect
    cells = [weakest if place == at else str(value) for place, value in enumerate(STRENGTHS)]
    lines = [f"S{place}{separator}{cell.replace('.', mark)}" for place, cell in enumerate(cells)]
    for place, extra in extras:
        lines.insert(place, extra)
    text = "\n".join(["Tensile tests", "TITLES", *lines]).replace("TITLES", f"specimen{separator}R")
    if weakest == "12.5":
        assert read(text, "R") == [*STRENGTHS[:at], 12.5, *STRENGTHS[at + 1 :]]
    else:
        with pytest.raises(ValueError, match=r"row \d+, column 'R'"):
            read(text, "R")
