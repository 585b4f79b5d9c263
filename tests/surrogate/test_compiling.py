import tempfile

import numba
import pytest

from surrogate.compiling import compiled


def test_loops_compile_where_no_cache_can_be_written(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("Read-only file system")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # numba's test of each folder

    def double(x):
        return 2 * x

    loop = compiled(double)
    assert (loop(21), loop.stats.cache_path) == (42, None)


def triple(x):
    return 3 * x


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_loop_compiles_again_if_its_cache_was_emptied(monkeypatch, tmp_path, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compiled(triple)(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert compiled(triple)(14) == 42
    mended = compiled(triple)
    assert (mended(14), sum(mended.stats.cache_hits.values())) == (42, 1)
