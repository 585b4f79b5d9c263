import json
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def kriginv():
    """Values computed with R's DiceKriging and KrigInv. The file says how."""
    return json.loads((Path(__file__).parent / "data" / "kriginv.json").read_text(encoding="utf-8"))
