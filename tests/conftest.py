import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of real data sets."""
    folder = os.environ.get("NEARWISE_DATA")
    if not folder:
        pytest.skip("NEARWISE_DATA does not name the folder of data sets")
    return Path(folder).resolve()
