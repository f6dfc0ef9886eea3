import os
import sys
import tempfile
from pathlib import Path

import pytest

from flows.server import PRIVATE, QUIET, prefect_api
from flows.server.home import Home
from flows.server.local import Address, LocalServer
from tasks.services.starting import load_solver

LONGEST_FIRST = (
    "test_docs.py",
    "flows/test_unattended.py",
    "models/solver/test_against_other_models.py",
    "flows/",
    "tasks/test_cluster.py",
    "rotable/web/",
    "data/reports/",
    "data/store/",
    "rotable/",
    "tasks/",
)
"""These files and folders are handed out first, so that no worker is left alone with one at the end."""
QUICK = ("models/", "expectations/", "data/events/", "data/extract/", "data/time/", "test_structure.py")
"""`pytest -m quick` runs these, but for the following. They need no server, store or browser."""
NOT_QUICK = (
    "models/analysis/test_front.py",
    "models/analysis/test_remedies.py",
    "models/solver/test_against_other_models.py",
    "models/solver/test_compiling.py",
    "models/solver/test_jit.py",
    "models/solver/test_margin_and_look_ahead.py",
    "models/solver/test_search.py",
    "models/test_reference.py",
    "data/extract/test_fuzz.py",
)
WITH_PARQUET = ("data/store/", "flows/test_plan.py", "test_docs.py")
"""Other tests never read a store's Parquet files, whose export is much of the time of a small run."""


def name_of(test):
    return test.path.relative_to(Path(__file__).parent).as_posix()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def place(test):
        places = (place for place, start in enumerate(LONGEST_FIRST) if name_of(test).startswith(start))
        return next(places, len(LONGEST_FIRST))

    items.sort(key=place)
    for test in items:
        if name_of(test).startswith(QUICK) and name_of(test) not in NOT_QUICK:
            test.add_marker(pytest.mark.quick)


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


@pytest.fixture(scope="module", autouse=True)
def parquet_only_where_it_is_read(request):
    with pytest.MonkeyPatch.context() as patch:
        if not name_of(request.node).startswith(WITH_PARQUET):
            patch.setattr("data.store.exporting._export", lambda *arguments: None)
        yield


@pytest.fixture(scope="session", autouse=True)
def compiled_solver():
    """Tests get the same plans whether or not the solver was compiled before."""
    if "models.solver" in sys.modules:
        load_solver()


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
