import tempfile

from surrogate.compiling import compiled


def test_loops_compile_where_no_cache_can_be_written(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("Read-only file system")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # numba's test of each folder

    def double(x):
        return 2 * x

    loop = compiled(double)
    assert (loop(21), loop.stats.cache_path) == (42, None)
