"""tailsure status"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from ..files.toml_keys import read_toml
from ..files.toml_problem import read_problem
from ..journal import problem_to_json
from ..simulation.runs import having
from ..study import Study, last_result, state_of
from .shared import add_json, add_study, note, open_to_read, print_result

_CAUSES_SHOWN = 5


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_json(parser)


def main(arguments: Namespace) -> None:
    study = open_to_read(arguments.study)
    journal, runs = state_of(study).records.journal, state_of(study).records.runs
    running = journal is not None and journal.lock.is_taken()
    result = last_result.load(state_of(study).records, runs) or study.estimate()
    print_result(study, result, as_json=arguments.json, running=running)
    if _was_edited(arguments.study, study):
        note(f"The problem in {arguments.study} has been edited. This is the answer to the earlier one.")
    if arguments.json:
        return
    done, failed, pending = (having(runs, status) for status in ("done", "failed", "pending"))
    state = "The study is running now." if running else "The study is not running."
    print(f"Runs: {len(done)} done, {len(failed)} crashed, {len(pending)} pending. {state}")
    for run in failed[-_CAUSES_SHOWN:]:
        print(f"  run {run.number}: {str(run.cause).splitlines()[0]}")
    if len(failed) > _CAUSES_SHOWN:
        print("  tailsure export gives every cause in full.")


def _was_edited(path: Path, study: Study) -> bool:
    with suppress(ValueError, KeyError):  # it may be half edited, or gone, or `path` may be a journal
        return problem_to_json(read_problem(read_toml(path), path.parent)) != problem_to_json(study.problem)
    return False
