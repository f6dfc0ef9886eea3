import os
import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from prefect import flow, get_client
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from prefect.states import Scheduled

from flows.server import Address, ServerError, prefect_api
from flows.server.home import Home
from tasks.old_runs import forget_old_runs
from tests.waiting import wait_for

HOLD_A_SERVER = """
import sys
from pathlib import Path
from flows.server.home import Home
from flows.server.local import LocalServer
home = Home(Path(sys.argv[1]))
with home.serving(), LocalServer(home, None, {}):
    home.share("http://127.0.0.1:1/api")
    print("up", flush=True)
    sys.stdin.read()
"""


def test_a_killed_parent_leaves_no_server_and_no_lock(tmp_path):
    command = [sys.executable, "-c", HOLD_A_SERVER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        (server,) = psutil.Process(parent.pid).children()
        home = Home(tmp_path)
        assert home.is_served()
        with home.server_or_right_to_start_one(print) as url:
            assert url == "http://127.0.0.1:1/api"

        parent.kill()

    wait_for(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE)
    assert not home.is_served()
    with home.server_or_right_to_start_one(print) as url:
        assert url is None


def test_listening_beyond_loopback_needs_a_password(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_SERVER_API_AUTH_STRING")
    with pytest.raises(ServerError, match="PREFECT_SERVER_API_AUTH_STRING"):
        prefect_api(tmp_path, address=Address("0.0.0.0")).__enter__()


def test_any_folder_gives_a_name_that_prefect_takes():
    from flows.serving import deployment_name, plan

    assert plan.to_deployment(deployment_name(Path("R&D <50%>"))).name == "R_D _50__"


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(ServerError, match=f"in use.*{port}"):
            prefect_api(tmp_path, address=Address(port=port)).__enter__()


def test_a_configured_server_that_does_not_answer_is_named_and_the_environment_restored(
    tmp_path, monkeypatch
):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        with monkeypatch.context() as patch:
            patch.setenv("PREFECT_API_URL", url)
            patch.delenv("DO_NOT_TRACK")
            before = dict(os.environ)
            with pytest.raises(ServerError, match=f"{url} does not answer"):
                prefect_api(tmp_path).__enter__()
            assert dict(os.environ) == before


def test_a_store_on_a_network_share_keeps_its_database_on_this_machine(tmp_path, monkeypatch):
    share = tmp_path.resolve() / "share"
    mounts = [
        SimpleNamespace(mountpoint=str(at), fstype=kind, opts="rw")
        for at, kind in [("/", "ext4"), (share, "nfs4")]
    ]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    shared, other, local = Home(share / "a"), Home(share / "b"), Home(tmp_path / "share-not")

    assert local.database_folder() == local.folder
    assert shared.database_folder().is_relative_to(tmp_path / "home")
    assert shared.database_folder() != other.database_folder()
    assert shared.database_folder().stat().st_mode & 0o777 == 0o700


def test_a_store_keeps_one_password_for_its_owner_and_gives_it_to_no_other_server(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_SERVER_API_AUTH_STRING")
    (tmp_path / "a/prefect").mkdir(parents=True, mode=0o755)
    home, other = Home(tmp_path / "a"), Home(tmp_path / "b")

    password = home.password_for_new_server("first")

    assert password == home.password_for_new_server("second") != other.password_for_new_server("first")
    assert (home.password_at("second"), home.password_at("first")) == (password, None)
    assert [path.stat().st_mode & 0o777 for path in (home.folder, home.folder / "password")] == [0o700, 0o600]
    (home.folder / "password").write_text(password[:9])
    assert len(home.password_for_new_server("third")) == len(password)


def test_only_old_runs_are_deleted_from_prefect_with_their_artifacts(prefect_server):
    with get_client(sync_client=True) as client:
        ids = {}
        for days in (31, 29):
            state = Scheduled(scheduled_time=datetime.now(UTC) - timedelta(days=days))
            ids[days] = client.create_flow_run(flow(name="aged")(lambda: None), state=state).id
            client.create_artifact(ArtifactCreate(type="markdown", data="x", flow_run_id=ids[days]))

        forget_old_runs()

        runs = client.read_flow_runs(flow_run_filter=FlowRunFilter(id={"any_": [*ids.values()]}))
        artifacts = client.read_artifacts(
            artifact_filter=ArtifactFilter(flow_run_id={"any_": [*ids.values()]})
        )
    assert [run.id for run in runs] == [each.flow_run_id for each in artifacts] == [ids[29]]
