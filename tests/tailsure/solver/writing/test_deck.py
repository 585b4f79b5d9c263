"""A folder as templates."""

import pytest

import tailsure as ts


@pytest.fixture
def solver(plane, tmp_path):
    def make(contents, **options):
        for name, data in contents.items():
            (tmp_path / "case" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "case" / name).write_bytes(data)
        places = {"base": tmp_path, "folder": tmp_path / "runs"}
        return ts.Solver(plane, ["echo", "1"], outputs={"y": {}}, templates=["case"], **places, **options)

    return make


def test_files_with_placeholders_are_filled_and_the_others_are_copied_byte_for_byte(solver, tmp_path):
    kept = {
        "mesh.bin": b"\x89\x00\x01\xff{{x1}}{{other}}",
        "notes": "no input".encode("utf-16"),
        "table.c": b"\xef\xbb\xbf{{1, 2}}",
        "page.jinja": b"{{title}}",
    }
    filled = {"0/U": b"u {{x1}};", "deep/er/deck": "{{x2:.6e}}".encode("utf-16")}
    solver({**kept, **filled}, files=["case/page.jinja"])([1, 2])
    (case,) = tmp_path.glob("runs/*/case")
    written = {
        path.relative_to(case).as_posix(): path.read_bytes() for path in case.rglob("*") if path.is_file()
    }
    assert written == {**kept, "0/U": b"u 1.0;", "deep/er/deck": b"2.000000e+00"}


def test_a_misspelt_name_in_a_folder_is_refused(solver):
    with pytest.raises(ValueError, match=r"case/0/U, \{\{X1\}\}.*Did you mean 'x1'"):
        solver({"0/U": b"{{X1}}"})


def test_a_folder_with_no_placeholder_gets_a_warning(solver):
    with pytest.warns(UserWarning, match=r"holds \{\{x1\}\}"):
        solver({"0/U": b"1"})
