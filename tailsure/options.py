"""A study's options: checked, turned into the numerical layers' Setup, and written as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from strategies import step
from strategies.selection.initial import spread
from strategies.state import Setup
from surrogate import designs
from surrogate.arrays import Array, as_count, as_number
from surrogate.choices import require_choice

from .problem import Problem


@dataclass(frozen=True)
class Unsaved:
    """Stands for a Python object that a journal, which holds no code, could only name."""

    name: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """As the user gave them. `Study` documents each one and holds the defaults."""

    criterion: Any
    seed: int
    rtol: float
    gradients: bool
    noise: Any
    crash_is_failure: bool
    refine: Any
    kernel: Any
    trend: str | None
    warp: bool
    design: Any
    random: bool
    target: float | None
    draws: bool | None
    exploration: float
    model: Any

    def describe(self, name: str) -> str:
        """An option's value in a few words."""
        value = getattr(self, name)
        if value is None:
            return "none" if name in ("noise", "target") else "default"
        if isinstance(value, Unsaved):
            return value.name
        if callable(value):
            return getattr(value, "__name__", type(value).__name__)
        return f"{len(value)} given points" if name == "design" and np.ndim(value) else str(value)

    def require_saved(self, *names: str) -> None:
        for name in names:
            if isinstance(value := getattr(self, name), Unsaved):
                raise ValueError(
                    f"This study's {name} is a {value.name}, and a journal stores no code. "
                    f"Give it again: Study.open(path, {name}=...)."
                )


_OBJECTS = ("criterion", "kernel", "model")  # these may be Python objects
_NAMED_MODEL = "SingleTaskGP"
NAMES = tuple(option.name for option in fields(Options))


def build_setup(problem: Problem, options: Options) -> Setup:
    """Raises ValueError on a bad option."""
    seed = as_count(options.seed, "seed", least=0)
    require_choice(options.refine, ("system", "largest_variance"), "refine")
    # A stand-in lets such a study be read. `require_saved` stops it from being used.
    objects = {name: getattr(options, name) for name in ("criterion", "kernel")}
    setup = Setup(
        space=problem._varying.space,
        event=problem.event,
        input_names=problem._varying.names,
        output_names=problem._responses.names,
        design_variables=problem._varying.design_variables,
        seed=seed,
        rtol=as_rtol(options.rtol),
        gradients=as_flag(options.gradients, "gradients"),
        noise=_noise(problem, options.noise),
        crash_is_failure=as_flag(options.crash_is_failure, "crash_is_failure"),
        refine=options.refine,
        trend=options.trend,
        warp=as_flag(options.warp, "warp"),
        random=as_flag(options.random, "random"),
        target=_target(options.target),
        draws=None if options.draws is None else as_flag(options.draws, "draws"),
        exploration=as_number(options.exploration, "exploration"),
        model=_model(problem, options.model, seed),
        **{name: value for name, value in objects.items() if not isinstance(value, Unsaved)},
    )
    setup = _with_design(problem, setup, options.design)
    arrays = [number for number, column in enumerate(problem._responses.columns) if column.side]
    problem._packing.refuse("gradients", setup.gradients)
    # The worst of many noisy rows is worse than the worst row, and by an amount that nothing tells.
    problem._packing.refuse("noise", any(map(setup.noisy, arrays)))
    step.validate(setup)
    return setup


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} is {value!r}. Give true or false.")
    return bool(value)


def as_rtol(value: Any) -> float:
    rtol = as_number(value, "rtol")
    if not 0 <= rtol <= 1:
        raise ValueError(f"rtol is {value!r}. Give a share from 0 to 1, such as 0.1 for 10%.")
    return rtol


def _target(value: Any) -> float | None:
    if value is not None and not 0 < as_number(value, "target") < 1:
        raise ValueError(f"target is {value!r}. Give the greatest acceptable p, such as 1e-3.")
    return None if value is None else float(value)


def _model(problem: Problem, model: Any, seed: int) -> Any:
    if model is None or isinstance(model, Unsaved):
        return None
    from surrogate import torch_process  # torch is slow to import

    if isinstance(model, str):
        require_choice(model, [_NAMED_MODEL], "model")
    elif not callable(model) or hasattr(model, "posterior"):
        raise ValueError(
            f"model is a {type(model).__name__}. Give a function fit(x, y) that returns a fitted BoTorch "
            f'model, since the study fits it again after each run; or "{_NAMED_MODEL}".'
        )
    fit = torch_process.single_task_gp if isinstance(model, str) else model
    return partial(torch_process.fit_process, fit, problem._varying.restore, seed)


def _noise(problem: Problem, noise: Any) -> Any:
    if noise is None:
        return None
    if isinstance(noise, str):
        return require_choice(noise, ["estimate"], "noise")
    if isinstance(noise, Mapping):
        for name in noise:
            require_choice(name, problem.outputs, "output in noise")
        values = [noise.get(name, 0.0) for name in problem.outputs]
    else:
        values = list(noise) if isinstance(noise, list) or np.ndim(noise) else [noise] * len(problem.outputs)
    sds = tuple(as_number(value, "noise") for value in values)
    if len(sds) != len(problem.outputs) or min(sds) < 0:
        raise ValueError(
            f"noise is {noise!r}. Give a standard deviation of 0 or more, a dict of them by output, "
            'or "estimate".'
        )
    return problem._responses.from_outputs(sds) if any(sds) else None


def _with_design(problem: Problem, setup: Setup, design: Any) -> Setup:
    if design is None:
        return setup
    if isinstance(design, str):
        unit = designs.design(design, step.design_size(setup), setup.space.dimension, seed=setup.seed)
        return replace(setup, design=spread(setup.domain, unit))
    if np.isscalar(design):
        return replace(setup, design_size=as_count(design, "design", most=step.max_runs(setup)))
    try:
        return replace(setup, design=problem._varying.take(_possible(problem, problem.points(design))))
    except ValueError as error:
        raise ValueError(f"design is not a size, a name or points x: {error}") from None


def _possible(problem: Problem, x: Array) -> Array:
    for name, law, values in zip(problem.names, problem.space.marginals, x.T, strict=True):
        if len(wrong := law.impossible(values)):
            raise ValueError(
                f"{name!r} cannot be {wrong[0]:g}. Give it only values that its distribution has."
            )
    return x


def options_to_json(problem: Problem, options: Options, setup: Setup) -> dict[str, Any]:
    saved = {name: getattr(setup, name) for name in NAMES}
    saved["model"] = options.model
    for name in _OBJECTS:
        value = getattr(options, name)
        if not isinstance(value, str | None):
            saved[name] = {"object": value.name if isinstance(value, Unsaved) else type(value).__name__}
    if isinstance(setup.noise, tuple):
        saved["noise"] = problem._responses.by_output(setup.noise)
    if isinstance(options.design, str):
        saved["design"] = options.design
    else:
        points = None if setup.design is None else problem._varying.restore(setup.design).tolist()
        saved["design"] = points or setup.design_size
    return saved


def options_from_json(saved: Mapping[str, Any]) -> dict[str, Any]:
    options = {name: saved[name] for name in NAMES if name in saved}  # one added since takes its default
    for name in _OBJECTS:
        if isinstance(options.get(name), dict):
            options[name] = Unsaved(options[name]["object"])
    return options
