import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("SIGFAST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def air_quality_csv():
    path = DATA / "AirQualityUCI.csv"
    if not path.exists():
        pytest.skip("needs the UCI Air Quality data: set SIGFAST_DATA to the folder that holds it")
    return path
