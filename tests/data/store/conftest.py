import shutil

import pytest

from data.store import Store
from tests.stores import publish, tables_of, write_small_fleet


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """The small fleet, with one run in its store. Tests leave it as it is."""
    folder = write_small_fleet(tmp_path_factory.mktemp("fleet"))
    publish(folder, tables_of(folder))
    return folder


@pytest.fixture(scope="session")
def tables(folder):
    return tables_of(folder)


@pytest.fixture
def store(folder, tmp_path):
    return Store(shutil.copytree(folder / "store", tmp_path / "O'Hare store"))
