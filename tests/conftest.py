import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("COORD800_SHARED", Path(__file__).resolve().parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that may not be shipped."""
    if not (SHARED / "p1546").is_dir():
        pytest.skip("the reference data folder (../shared) is absent")
    return SHARED
