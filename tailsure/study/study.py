"""The study: ask for points, tell their results, and read the estimate."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from strategies import step
from surrogate.arrays import Array, as_count
from surrogate.choices import require_choice

from .. import answers
from ..journal import Journal, problem_from_json
from ..options import NAMES, Options, Unsaved, options_from_json
from ..problem import Problem
from ..result import Result, Verification
from ..simulation.call import Simulator
from ..simulation.runs import columns, finished, having, observe, points
from ..snapshot import Snapshot
from ..solver.study_runs import stop_runs
from . import loop, tell, verify
from .questions import Questions
from .state import State

if TYPE_CHECKING:
    import pandas as pd


class Study(Questions):
    """Estimates a failure probability by active learning of a kriging surrogate.

    Args:
        problem: The inputs and the failure event.
        criterion: What picks the next point: a name, or a criterion object.
        seed: The same seed gives the same study.
        path: The journal, which keeps every run. If it exists, the study carries on from it.
        gradients: The simulator returns the pair (value, gradient).
        rtol: Stop when the interval's half-width is at most rtol * min(p, 1 - p). 0 never stops.
        noise: The standard deviation of a noisy output, a dict of them by output, or "estimate".
        crash_is_failure: Count the system as failing where runs crash. By default that region is unknown,
            and widens the interval.
        refine: With several outputs, "system" or Bernard's rule "largest_variance".
        kernel: A name or a GPyTorch kernel. By default the smoothness is chosen from the data.
        trend: "constant", "linear", "quadratic" or "trigonometric".
        warp: Let the surrogate choose other scales for the inputs and the output, such as logarithms.
        design: The initial design of experiments: its size, its points (n, d), or the name of a design.
        random: The simulator is stochastic, and p includes its noise.
        target: The greatest acceptable p. The study may then stop once it is sure on which side p lies.
        draws: Whether to use importance sampling. By default it starts once it is forecast to need fewer
            runs.
        exploration: The share of hypothetical failure modes that the runs must have ruled out before a stop,
            from 0 to 0.99. A larger one is safer, and takes more runs.
        model: Your own surrogate: a function `fit(x, y)` of float64 tensors (n, d) and (n, 1) that returns a
            fitted BoTorch model, or "SingleTaskGP". It is called for each output, after each run.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        criterion: Any = "J_Rn",
        seed: int = 0,
        path: str | os.PathLike[str] | None = None,
        gradients: bool = False,
        rtol: float = 0.1,
        noise: Any = None,
        crash_is_failure: bool = False,
        refine: str = "system",
        kernel: Any = None,
        trend: str | None = None,
        warp: bool = True,
        design: Any = None,
        random: bool = False,
        target: float | None = None,
        draws: bool | None = None,
        exploration: float = 0.9,
        model: Any = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem is {problem!r}. Give a tailsure.Problem.")
        options = Options(
            criterion=criterion,
            seed=seed,
            rtol=rtol,
            gradients=gradients,
            noise=noise,
            crash_is_failure=crash_is_failure,
            refine=refine,
            kernel=kernel,
            trend=trend,
            warp=warp,
            design=design,
            random=random,
            target=target,
            draws=draws,
            exploration=exploration,
            model=model,
        )
        journal = None if path is None else Journal(path)
        self._state = State(problem, options, journal)
        if journal:
            journal.make_folder()
        self._state.save_settings()

    @classmethod
    def open(cls, path: str | os.PathLike[str], *, read_only: bool = False, **options: Any) -> "Study":
        """The study stored at `path`, as it is now. This works while another process runs it.

        `options` replace the stored ones. Give again a criterion, kernel or model that was an object.
        """
        for name in options:
            require_choice(name, NAMES, "option")
        journal = Journal(path, read_only=read_only)
        settings = journal.read_settings()
        if settings is None:
            raise FileNotFoundError(f"There is no study at {path}. Start one with Study(problem, path=...).")
        defaults = {name: (Study.__init__.__kwdefaults__ or {})[name] for name in NAMES}
        stored = options_from_json(settings["options"])
        study = cls.__new__(cls)
        study._state = State(
            problem_from_json(settings), Options(**{**defaults, **stored, **options}), journal
        )
        if options and not read_only:
            study._state.save_settings()
        return study

    def run(
        self,
        simulator: Simulator,
        *,
        budget: int | None = None,
        rtol: float | None = None,
        target: float | None = None,
        batch: int = 1,
        executor: Any = None,
        workers: int | None = None,
        progress: bool = True,
        live: bool = False,
        callback: Callable[[Result], object] | None = None,
        retry: bool = False,
        same_solver: bool = False,
    ) -> Result:
        """Call `simulator` until p is known to `rtol` or the budget is spent. Pending points go first.

        Args:
            simulator: A function of one point, (d,), or a `Solver`.
            budget: The most calls for the whole study, earlier and crashed ones included. By default the
                last one given, or 200.
            rtol: Replaces the study's.
            target: Replaces the study's.
            batch: How many points to pick jointly.
            executor: A `concurrent.futures` executor or a Dask client. A free worker gets a new point.
            workers: How many runs to keep going on the executor: by default `batch` if that is above 1,
                or else as many as it has workers. If given, new points wait until `batch` of them are free.
            progress: Show a progress bar, or a line now and then if the output is a log.
            live: Redraw the convergence plot as the study goes, in a notebook's cell or in a window.
            callback: Called with each new estimate, from the end of the initial design on.
            retry: Run the crashed runs again, and replace them with the new results.
            same_solver: Keep the runs although the `Solver` has changed, since its results have not.

        Raises:
            RunFailed: The first few runs all crashed. Run again once the simulator is mended.
        """
        plan = loop.Plan.of(
            self._state,
            simulator,
            budget,
            batch=batch,
            executor=executor,
            workers=workers,
            progress=progress,
            live=live,
            callback=callback,
            retry=retry,
            same_solver=same_solver,
        )
        with self._state.records.driving():
            given: dict[str, Any] = {"rtol": rtol, "target": target}
            options = self._state.options
            if changes := {
                key: new for key, new in given.items() if new not in (None, getattr(options, key))
            }:
                self._state.set_options(replace(options, **changes))
                self._state.save_settings()
            return loop.drive(self._state, simulator, plan)

    def ask(self, count: int = 1, *, question: str | None = None, **arguments: Any) -> Array:
        """The next points to run, (count, d). They are pending until told, and later ones allow for them.

        They are for p, unless `question` names another method and `arguments` are that method's, as in
        `ask(4, question="quantile", level=0.999)`. Once they are told, that method gives the answer.
        """
        count = as_count(count, "count", most=step.MAX_BATCH)
        asked = answers.by_name(self.problem, question, arguments)
        with self._state.records.changing():
            return points(self.problem, self._state.ask(self._state.records.runs, count, asked))

    def tell(self, x: Any, y: Any, *, gradients: Any = None) -> None:
        """Record results, whether their points were asked for or not. Telling one again adds nothing.

        With `random=True`, a flag or a count that is told again is a new run, since those do recur.

        Args:
            x: Points, (n, d), or a DataFrame or dict by input name.
            y: Outputs, (n,) or (n, k), or a DataFrame or dict by output name. NaN marks a crashed run.
            gradients: (n, d) or (n, k, d), with NaN for any that is missing.
        """
        if gradients is not None and not self._state.setup.gradients:
            raise ValueError("This study would ignore the gradients. Make it with gradients=True.")
        x = self.problem.points(x)
        self._state.require_room(len(x))
        outcomes = tell.read_outcomes(self.problem, len(x), y, gradients)
        with self._state.records.changing():
            records, random = self._state.records, self._state.setup.random
            self._state.record(
                tell.absorb(self.problem, records.runs, records.next_number, x, outcomes, random)
            )

    def cancel(self, x: Any = None) -> None:
        """Forget pending points that will not be run: those in x, or all."""
        with self._state.records.changing():
            pending = having(self._state.records.runs, "pending")
            if x is not None:
                pending = tell.find_pending(self.problem, pending, self.problem.points(x))
            self._state.record([run.drop() for run in pending])
        if journal := self._state.records.journal:  # a driver that was killed has left its runs going
            stop_runs(journal.run_folders, [run.number for run in pending])

    def estimate(self) -> Result:
        """The estimate of p and its interval from the runs finished so far."""
        return self._state.estimate(self._state.records.runs)

    def verify(
        self,
        simulator: Simulator,
        *,
        budget: int = 100,
        seed: int | None = None,
        vectorized: bool = False,
        executor: Any = None,
    ) -> Verification:
        """Check the estimate with `budget` new runs, by importance sampling that the surrogate only guides.

        The study's estimate is left as it is. The answer holds the runs, for `study.tell(check.x, check.y)`.
        A journal keeps them too, so a verification that was stopped carries on.
        `seed` is the study's by default; `vectorized` and `executor` are as in `tailsure.sample`.
        """
        return verify.verify(
            self._state,
            simulator,
            budget=budget,
            seed=self._state.setup.seed if seed is None else seed,
            vectorized=vectorized,
            executor=executor,
        )

    def to_frame(self) -> "pd.DataFrame":
        """Every run, pending or verifying too: number, inputs, outputs, status, cause, purpose, times."""
        import pandas as pd

        records = self._state.records
        runs = sorted((*records.runs, *records.verifying), key=lambda run: run.number)
        table = pd.DataFrame(columns(self.problem, runs, gradients=self._state.setup.gradients))
        table.attrs["units"] = dict(self.problem.units)
        return table

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one self-contained HTML file: the answer, how far to trust it, plots, settings and runs.

        `path` ends in .html, and is returned. An earlier file of that name is replaced.
        """
        from ..pages.report import write_report

        return write_report(self, Path(path).expanduser())

    @property
    def problem(self) -> Problem:
        """The inputs and the failure event."""
        return self._state.records.problem

    @property
    def path(self) -> Path | None:
        """The journal's file, if there is one."""
        return self._state.path

    @property
    def x(self) -> Array:
        """The finished runs' points, (n, d), in the order asked."""
        return points(self.problem, finished(self._state.records.runs))

    @property
    def y(self) -> Array:
        """Their outputs: (n,), or (n, k) if there are several. NaN for a crashed run."""
        y = observe(self.problem, finished(self._state.records.runs), gradients=False).y
        return y[:, 0] if y.shape[1] == 1 else y

    @property
    def pending(self) -> Array:
        """The points asked for and not yet told, (m, d)."""
        return points(self.problem, having(self._state.records.runs, "pending"))

    @property
    def model(self) -> Any:
        """The fitted `Kriging` or your own model, or with several outputs or a margin, a dict by name."""
        from .full_model import fitted_models  # torch is slow to import

        models = fitted_models(self.problem, self._state.assess(self._state.records.runs))
        names = self.problem._responses.names
        return models[0] if names == self.problem.outputs[:1] else dict(zip(names, models, strict=True))

    def __repr__(self) -> str:
        stored = f", path={str(self.path)!r}" if self.path else ""
        return f"Study({self.problem!r}, calls={len(self.x)}, pending={len(self.pending)}{stored})"

    def _repr_html_(self) -> str:
        from ..pages.cells import study_html

        state = self._state
        # Without its kernel a stored study has no model, but can still be looked at.
        lacking = any(isinstance(one, Unsaved) for one in (state.options.kernel, state.options.model))
        result = None if lacking else self.estimate()
        return study_html(self.problem, state.options, state.records.runs, result, self.path)

    def _snapshot(self) -> Snapshot:
        return self._state.snapshot()


def state_of(study: Study) -> State:
    """For the commands, which deal in numbered runs where a user deals in points."""
    return study._state
