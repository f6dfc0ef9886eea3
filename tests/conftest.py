import os
import tempfile

import pytest

from flows.server import PRIVATE, QUIET, prefect_api
from flows.server.home import Home
from flows.server.local import Address, LocalServer

LONGEST_FILES = (
    "test_unattended.py",
    "test_reschedule.py",
    "test_plan.py",
    "test_docs.py",
    "test_cluster.py",
)


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left alone with one at the end."""
    places = {name: place for place, name in enumerate(LONGEST_FILES)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))


def pytest_configure(config):
    """Whatever Prefect settings the developer has, tests neither use nor change them."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    # Containers often set this, and each of the many processes would then compile Prefect again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    home = tempfile.TemporaryDirectory(prefix="rotable-tests-")
    config.add_cleanup(home.cleanup)
    os.environ.update(PRIVATE | QUIET, PREFECT_HOME=home.name)
    os.environ.update(PREFECT_SERVER_API_AUTH_STRING="tests:secret", PREFECT_API_AUTH_STRING="tests:secret")


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """One real server, with its scheduler, for all the tests. Its folder's name would break a URL."""
    if running := os.environ.get("ROTABLE_TEST_PREFECT_URL"):
        yield running
        return
    with LocalServer(Home(tmp_path_factory.mktemp("server") / "50%20off?"), Address(port=0), {}) as server:
        server.wait_until_ready()
        yield server.url


@pytest.fixture
def prefect_server(prefect_url, tmp_path_factory, monkeypatch):
    """Flows and commands use that server, in this process and in its children."""
    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    with prefect_api(tmp_path_factory.mktemp("unused")):
        yield prefect_url
