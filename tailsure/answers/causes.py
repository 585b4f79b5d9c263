"""The failure modes and the inputs' sensitivities, as tables.

A table's `attrs` hold its `warnings`, and its `errors`: 95% bounds by column and row.
"""

from typing import TYPE_CHECKING

import numpy as np

from strategies.answers.averages import Figures

from ..problem.tables import value_text
from ..simulation.runs import own_column
from ..snapshot import Snapshot
from .trust import inherited_warnings, predictions_of

if TYPE_CHECKING:
    import pandas as pd

_SENSITIVITIES = ("importance", "sobol_first", "sobol_total", "by_mean", "by_sd")


def modes(snapshot: Snapshot) -> "pd.DataFrame":
    """As `Study.modes`."""
    import pandas as pd

    predictions, problem = predictions_of(snapshot), snapshot.problem
    found, warnings = predictions.modes.found, inherited_warnings(snapshot)
    if not found:
        warnings += ("The surrogate shows no limit-state surface within reach.",)
    elif predictions.assessment.flipped:
        warnings += ("Most realisations fail, so the design point is the most probable safe point.",)
    elif not predictions.modes.complete:
        warnings += (
            "There are more failure modes than are listed. Each of the others is counted with the nearest "
            "listed one.",
        )
    share, beta = (own_column(problem, name) for name in ("share", "beta"))
    rows = [[mode.share, mode.beta, *problem._varying.restore(mode.x)] for mode in found]
    table = pd.DataFrame(rows, columns=[share, beta, *problem.names], dtype=float)
    for name, law in zip(problem.names, problem.space.marginals, strict=True):
        if law.cases:
            table[name] = [value_text(law, value) for value in table[name]]
    table.attrs = {
        "errors": {share: [mode.share_error for mode in found], beta: [mode.beta_error for mode in found]},
        "outputs": [tuple(snapshot.setup.output_names[number] for number in mode.outputs) for mode in found],
        "warnings": warnings,
    }
    return table


def sensitivities(snapshot: Snapshot) -> "pd.DataFrame":
    """As `Study.sensitivities`."""
    import pandas as pd

    predictions, names, warnings = (
        predictions_of(snapshot),
        snapshot.setup.input_names,
        inherited_warnings(snapshot),
    )
    ranked, sobol, derivatives = predictions.sensitivity, predictions.sobol, predictions.derivatives
    if ranked and sobol and derivatives:
        columns = [Figures(ranked.importances, ranked.errors), *sobol, *derivatives]
    else:
        columns = [Figures(*np.full((2, len(names)), np.nan))] * len(_SENSITIVITIES)
        warnings += ("The surrogate shows no limit-state surface within reach.",)
    by_title = dict(zip(_SENSITIVITIES, columns, strict=True))
    table = pd.DataFrame(
        {title: one.values for title, one in by_title.items()}, pd.Index(names, name="input")
    )
    errors = {title: dict(zip(names, one.errors.tolist(), strict=True)) for title, one in by_title.items()}
    table.attrs = {"errors": errors, "warnings": warnings}
    return table
