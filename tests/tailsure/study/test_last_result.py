"""`status` fits no model while the stored result still holds."""

import numpy as np
import pytest

import tailsure as ts
from strategies import step
from tailsure.study import last_result, state_of


@pytest.fixture
def study(two_outputs, tmp_path):
    study = ts.Study(two_outputs, path=tmp_path / "study.tailsure", design=6)
    x = study.ask(6)
    study.tell(x, np.column_stack([x.sum(axis=1), np.where(np.arange(6), x[:, 0] - x[:, 1], np.nan)]))
    study.estimate()
    return study


def stored(study):
    records = state_of(ts.Study.open(study.path, read_only=True)).records
    return last_result.load(records, records.runs)


def test_status_gives_the_stored_result_whole_even_with_runs_pending(study, tailsure, monkeypatch):
    result = study.estimate()
    study.ask(2)
    monkeypatch.setattr(step, "assess", lambda *_, **__: pytest.fail("A model was fitted."))
    assert stored(study) == result
    shown = tailsure("status", study.path, "--json").json
    assert (shown["p"], shown["pending"]) == (result.p, 2)


def test_it_is_stale_once_the_runs_the_options_or_the_limits_change(study):
    other_limits = ts.Problem(study.problem.inputs, {"sum": ts.Above(2), "gap": ts.Above(3)})
    assert stored(study)
    ts.Study(study.problem, path=study.path, design=6, rtol=0.5)
    assert stored(study) is None
    ts.Study(other_limits, path=study.path, design=6)
    assert stored(study) is None
    same = ts.Study(study.problem, path=study.path, design=6)
    assert stored(study)
    same.tell([0.5, 0.25], [0.75, 0.25])
    assert stored(study) is None


def test_it_is_stale_once_a_run_is_cancelled(study):
    study.cancel(study.ask())
    assert stored(study) is None


def test_a_damaged_copy_is_passed_over_and_status_writes_none(study, tailsure):
    copy = study.path.with_name("journal.sqlite.estimate")
    copy.write_text(damaged := copy.read_text().replace('"calls": 6', '"calls": 7'))
    assert tailsure("status", study.path, "--json").json["calls"] == 6
    assert copy.read_text() == damaged
