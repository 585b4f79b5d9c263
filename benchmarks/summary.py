"""From one row a study to the figures that compare methods."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .columns import ADDED, SETTINGS

FAR_OFF = 0.3


def differing_settings(studies: pd.DataFrame) -> list[str]:
    return [name for name in SETTINGS if studies[name].nunique() > 1]


def describe(studies: pd.DataFrame) -> str:
    """How many there are, their seeds, and the settings that they share."""
    varied, first = differing_settings(studies), studies.iloc[0]
    shared = [
        f"{name}={first[name]}" for name in SETTINGS if name not in varied and first[name] != ADDED.get(name)
    ]
    seeds = f"seeds {studies['seed'].min()} to {studies['seed'].max()}"
    return ", ".join([f"{len(studies)} studies", seeds, *shared]) + "."


def judge(studies: pd.DataFrame, pooled: Collection[str] = ()) -> pd.DataFrame:
    """With each study's error and method: its criterion and the settings that differ, but for `pooled`."""
    varied = [name for name in differing_settings(studies) if name not in pooled]
    methods = [
        f"{row['criterion']} ({', '.join(f'{name}={row[name]}' for name in varied)})"
        if varied
        else row["criterion"]
        for row in studies.to_dict("records")
    ]
    error = (studies["p"] / studies["reference"] - 1).abs()
    return studies.assign(
        method=methods,
        error=error,
        covered=studies["reference"].between(studies["lower"], studies["upper"]),
        far_off=studies["converged"] & (error > FAR_OFF),
    )


def quartiles(values: Any) -> tuple[float, float, float]:
    """The lower quartile, median and upper quartile. NaN stands for "never", and ranks above every number."""
    values = np.asarray(values, dtype=float)
    # numpy's interpolation makes NaN of infinities, so a huge number stands in for them.
    low, median, high = np.quantile(np.nan_to_num(values, nan=1e300), [0.25, 0.5, 0.75])
    return tuple(np.inf if value > 1e200 else float(value) for value in (low, median, high))  # type: ignore[return-value]


def median_calls(studies: pd.DataFrame) -> pd.Series:
    """By problem."""
    return studies.groupby("problem")["calls"].median()


def baseline_calls(studies: pd.DataFrame, baseline: Any) -> pd.Series:
    """Median calls by problem, from a method's name, a dict, or a JSON file of one, maybe under "calls"."""
    methods = list(studies["method"].unique())
    if isinstance(baseline, str) and baseline in methods:
        return median_calls(studies[studies["method"] == baseline])
    calls = baseline
    if not isinstance(baseline, Mapping):
        try:
            calls = json.loads(Path(baseline).read_bytes())
        except (OSError, ValueError) as error:
            raise ValueError(
                f"The baseline {str(baseline)!r} is neither a method ({'; '.join(methods)}) "
                f"nor a JSON file: {error}."
            ) from None
    calls = calls.get("calls", calls) if isinstance(calls, Mapping) else None
    if not isinstance(calls, Mapping) or not all(
        isinstance(n, int | float) and 0 < n < np.inf for n in calls.values()
    ):
        raise ValueError(f'The baseline {baseline} is not positive calls by problem, as in {{"rp22": 13}}.')
    if not studies["problem"].isin(list(calls)).any():
        raise ValueError(f"The baseline has none of these results' problems. It has: {', '.join(calls)}.")
    return pd.Series(calls, dtype=float)


def relative_calls(studies: pd.DataFrame, baseline: pd.Series) -> pd.Series:
    """One method's median calls over the baseline's, on the problems that both have."""
    return (median_calls(studies) / baseline).dropna()


def performance_ratios(studies: pd.DataFrame) -> pd.DataFrame:
    """Dolan and Moré's ratios: calls over the fewest that any method needed on that problem and seed.

    One column a method, on the cases that all of them ran. A study that did not converge to an interval that
    holds the reference has an infinite ratio.
    """
    cost = studies["calls"].where(studies["converged"] & studies["covered"], np.inf)
    table = (
        studies.assign(cost=cost).pivot(index=["problem", "seed"], columns="method", values="cost").dropna()
    )
    return table.div(table.min(axis=1), axis=0).fillna(np.inf)
