import pandas as pd
import pytest

from benchmarks.columns import ADDED, STUDIES


@pytest.fixture
def results(tmp_path):
    """Writes a results file from rows that give only what a test is about."""
    usual = {
        **dict.fromkeys(STUDIES),
        **ADDED,
        **{"problem": "beam", "criterion": "J_Rn", "budget": 200, "rtol": 0.1, "batch": 1, "gradients": 0},
        **{"refine": "system", "definition": "v1", "reference": 0.01, "p": 0.0102, "lower": 0.0095},
        **{"upper": 0.011, "calls": 20, "seconds": 1.25, "seconds_a_step": 0.125, "warnings": 0},
        **{"reason": "converged", "converged": 1},
    }

    def write(rows, name="results.csv"):
        table = pd.DataFrame([usual | {"seed": seed} | row for seed, row in enumerate(rows)])
        table.to_csv(tmp_path / name, index=False, lineterminator="\n")
        return tmp_path / name

    return write
