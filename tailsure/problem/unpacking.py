"""The forms in which users give outputs when some are arrays: for one run, and for many."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from surrogate.arrays import Array, as_array

from .axes import Axis, as_labels, labels_from_text, require_room
from .failure import SOLE_OUTPUT
from .labels import match_labels
from .packing import AT, Packing


def of_one_run(packing: Packing, answer: Any, what: str) -> tuple[Packing, Array]:
    """Its values, packed with the labels that it gave. One NaN stands for a whole crashed run."""
    if answer is None or isinstance(answer, str | bytes):
        raise ValueError(f"{what} is {answer!r}. Give numbers.")
    if (parts := _by_output(packing, answer, what)) is None:
        y = as_array(answer, what).ravel()
        if y.size == 1 and not np.isfinite(y[0]):
            return packing, np.full(packing.width, y[0])
        if y.size != packing.width or packing.unlabelled:
            raise ValueError(f"{what} has {y.size} numbers. Give a dict of {list(packing.outputs)}.")
        return packing, y
    axes, values = dict(packing.axes), []
    for name, part in zip(packing.outputs, parts, strict=True):
        where = f"Output {name!r}"
        values.append(as_array(list(part.values()) if isinstance(part, Mapping) else part, where).ravel())
        if values[-1].size == 1 and not np.isfinite(values[-1][0]):
            return packing, np.where(
                np.arange(packing.width) == packing.places[name].start, values[-1][0], 0.0
            )
        if name in axes:
            axes[name] = _axis(axes[name], part, values[-1].size, where)
        elif values[-1].size != 1:
            raise ValueError(f"{where} has {values[-1].size} numbers. Give one, or name its rows in over.")
    return Packing(packing.outputs, axes), np.concatenate(values)


def _by_output(packing: Packing, answer: Any, what: str) -> list[Any] | None:
    """None if the answer can only be all the values in a row."""
    names = packing.outputs
    if len(names) == 1:
        named = isinstance(answer, Mapping) and (
            names[0] in answer or (len(answer) == 1 and names == (SOLE_OUTPUT,))
        )
        if named:
            return [answer[names[0]] if names[0] in answer else next(iter(answer.values()))]
        if hasattr(answer, "columns"):
            if labels := match_labels(answer, names, what):
                return [answer[labels[names[0]]]]
            if answer.shape[1] != 1:
                raise ValueError(
                    f"{what} has {answer.shape[1]} columns. Give one, or title one {names[0]!r}."
                )
            return [answer.iloc[:, 0]]
        return [answer]
    if labels := match_labels(answer, names, what):
        return [answer[labels[name]] for name in names]
    return list(answer) if isinstance(answer, tuple | list) and len(answer) == len(names) else None


def _axis(stated: Axis, part: Any, size: int, what: str) -> Axis:
    """A Series or a dict brings its own labels, unless those only count its entries."""
    require_room(size, what)
    if not size:
        raise ValueError(f"{what} has no rows.")
    if hasattr(part, "keys"):
        given = Axis(stated.name, as_labels(part.keys(), what))
        if len(given.labels) != size:
            raise ValueError(f"{what} has several columns. Give one value for each label.")
        counts = type(part.keys()).__name__ == "RangeIndex" and given.labels == tuple(range(size))
        if not counts or not stated.labels or given.places.keys() == stated.places.keys():
            return given
    if not stated.labels:
        return Axis(stated.name, tuple(range(1, size + 1)))
    if size != len(stated.labels):
        raise ValueError(
            f"{what} has {size} values, and the study has {len(stated.labels)} rows. Give one for each "
            f"{stated.name}, or a pandas Series that labels them."
        )
    return stated


def by_run(packing: Packing, y: Any, count: int | None, what: str) -> list[Any]:
    """The answers of `count` runs, or of as many as there are, from one table of them all."""
    if hasattr(y, "columns") and (titled := titled_columns(packing, list(map(str, y.columns)))):
        given, columns = titled
        rows = as_array(y.iloc[:, columns], what)
        runs = [_with_labels(given, row) for row in rows]
    elif hasattr(y, "keys") and not _is_series(y) and any(name in y for name in packing.outputs):
        labels = match_labels(y, packing.outputs, what) or {}
        parts = [_runs_of(y[labels[name]], name in packing.axes, count) for name in packing.outputs]
        if len(lengths := set(map(len, parts))) > 1:
            raise ValueError(f"{what} has {sorted(lengths)} runs of its outputs. Give as many of each.")
        runs = [dict(zip(packing.outputs, run, strict=True)) for run in zip(*parts, strict=True)]
    else:
        runs = _runs_of(y, True, count)
    if count is not None and len(runs) != count:
        raise ValueError(
            f"{what} has {len(runs)} runs for {count} points. Give a row of values for each point."
        )
    return runs


def _runs_of(entry: Any, is_array: bool, count: int | None) -> list[Any]:
    if hasattr(entry, "columns"):
        return [entry.iloc[k] for k in range(len(entry))]
    if isinstance(entry, Mapping) or not hasattr(entry, "__len__") or getattr(entry, "ndim", 1) == 0:
        return [entry]
    runs = list(entry)
    flat = not all(map(_is_a_run, runs))
    return [entry] if is_array and flat and count in (1, None) else runs


def _is_a_run(entry: Any) -> bool:
    return isinstance(entry, Mapping | list | tuple) or np.ndim(entry) > 0 or entry is None or entry != entry


def _is_series(value: Any) -> bool:
    return hasattr(value, "index") and not hasattr(value, "columns")


def _with_labels(given: Packing, row: Array) -> dict[str, Any]:
    return {
        name: dict(zip(given.axes[name].labels, row[place], strict=True))
        if name in given.axes
        else row[place]
        for name, place in given.places.items()
    }


def array_columns(packing: Packing, titles: list[str]) -> dict[str, tuple[Axis, list[int]]]:
    """For each array that has columns titled as in "sag@2.5": their labels, and their places."""
    found = {}
    for name, stated in packing.axes.items():
        if places := [
            at for at, title in enumerate(titles) if title.casefold().startswith(f"{name}{AT}".casefold())
        ]:
            require_room(len(places), f"Output {name!r}")
            labels = labels_from_text([titles[at][len(name) + 1 :].strip() for at in places], stated)
            if (axis := Axis(stated.name, labels)).repeated is not None:
                raise ValueError(f"Two columns are titled {name}{AT}{axis.repeated}. Keep one.")
            found[name] = axis, places
    return found


def titled_columns(packing: Packing, titles: list[str]) -> tuple[Packing, list[int]] | None:
    """None unless every output has its columns."""
    arrays = array_columns(packing, titles)
    if len(arrays) < len(packing.axes) or not all(
        name in arrays or name in titles for name in packing.outputs
    ):
        return None
    places = [
        at for name in packing.outputs for at in (arrays[name][1] if name in arrays else [titles.index(name)])
    ]
    return Packing(packing.outputs, {name: axis for name, (axis, _) in arrays.items()}), places


def packed(packing: Packing, y: Any, count: int | None, what: str) -> tuple[Packing, Array]:
    """The values (n, width) of many runs, on the problem's rows. The first gives any labels that it lacks."""
    in_rows = isinstance(y, np.ndarray) and y.shape[1:] == (packing.width,) and count in (len(y), None)
    if in_rows and not packing.unlabelled:
        return packing, as_array(y, what)
    runs = [of_one_run(packing, run, what) for run in by_run(packing, y, count, what)]
    packing = packing.labelled_as(next((given.axes for given, row in runs if np.isfinite(row).all()), {}))
    rows = [
        packing.repacked(*run) if np.isfinite(run[1]).all() else np.full(packing.width, np.nan)
        for run in runs
    ]
    return packing, np.reshape(rows, (-1, packing.width))
