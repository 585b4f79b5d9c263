import pytest

from tailsure.solver.reading.outputs import Rule


@pytest.fixture
def reading(tmp_path):
    def one(text, **rule):
        (tmp_path / "stdout").write_bytes(text if isinstance(text, bytes) else text.encode())
        return Rule.of(rule, "y").reading(tmp_path)

    return one


@pytest.fixture
def read(reading):
    return lambda text, **rule: reading(text, **rule).value
