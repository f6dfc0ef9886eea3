import pytest

from tests.data.rolling.nights import Runs, write_fleet


@pytest.fixture
def runs(tmp_path):
    return Runs(write_fleet(tmp_path / "fleet"))


@pytest.fixture
def planned(runs):
    runs.plan()
    return runs
