"""Real servers, workers and commands, each in its own process."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

from rotable.web.users import Role, Users
from tests.flows.running import SIGNED_IN, emitted, events_file, post, received, rows, running_fleet
from tests.waiting import wait_for

ROOT = Path(__file__).parents[2]
ROTABLE = [sys.executable, "-m", "rotable"]
PREFECT = [sys.executable, "-m", "prefect", "--no-prompt"]
STOCKHOLM = ZoneInfo("Europe/Stockholm")
# Python imports this in every process. It notes and refuses any address but loopback.
STAY_HOME = """
import pathlib, sys

def stay_home(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname"):
        address = arguments[1] if event == "socket.connect" else arguments
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", b"127.0.0.1", "localhost", None):
            pathlib.Path(__file__).with_name("left-home").write_text(repr(address))
            raise OSError("not loopback")

sys.addaudithook(stay_home)
"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and a POSIX shell")


@contextmanager
def running(command, log, **options):
    with log.open("w") as output:
        process = psutil.Popen(command, stdout=output, stderr=output, start_new_session=True, **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.wait()
        print(log.read_text())


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def ask(url, path, auth=SIGNED_IN, **body):
    return (
        httpx.post(f"{url}/{path}", json=body, auth=auth, timeout=120, trust_env=False)
        .raise_for_status()
        .json()
    )


def next_night(url, deployment):
    """The first run that the server's scheduler has made of it."""
    wanted = {
        "deployments": {"name": {"any_": [deployment]}},
        "flow_runs": {"tags": {"all_": ["auto-scheduled"]}},
        "sort": "EXPECTED_START_TIME_ASC",
    }
    run = wait_for(lambda: ask(url, "flow_runs/filter", **wanted))[0]
    return run["id"], f"{datetime.fromisoformat(run['expected_start_time']).astimezone(STOCKHOLM):%H:%M}"


def applied(folder):
    return {name for (name,) in rows(folder, "select id from events where status = 'applied'")}


def now():
    return datetime.now(UTC).isoformat()


def test_serve_plans_takes_events_by_every_way_and_stops_with_its_children(tmp_path):
    folder = running_fleet(tmp_path, ("lines = 1\n", 'lines = 1\n[schedule]\ncron = "30 4 1 1 *"\n'))
    home, log = tmp_path / "home", tmp_path / "serve.log"
    # A profile that would lead nowhere, if it were used.
    profile = 'active = "mine"\n[profiles.mine]\nPREFECT_API_URL = "http://127.0.0.1:1/api"\n'
    (home / ".prefect").mkdir(parents=True)
    (home / ".prefect" / "profiles.toml").write_text(profile)
    ours = ("PREFECT_", "DO_NOT_TRACK", "PYTHONWARNINGS")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    (tmp_path / "sitecustomize.py").write_text(STAY_HOME)
    environment |= {"HOME": str(home), "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}

    with running([*ROTABLE, "serve", folder, "--port", "0"], log, env=environment) as serve:
        wait_for(lambda: "Prefect UI" in log.read_text() or serve.poll() is not None)
        ui = re.search(r"http://127\.0\.0\.1:\d+", log.read_text())[0]
        assert "<html" in httpx.get(ui, follow_redirects=True, timeout=120, trust_env=False).text
        wait_for(lambda: "Run 1 published a sound plan" in log.read_text())
        own = tuple((folder / "store/prefect/password").read_text().strip().split(":"))
        for path in ("events", "deployments/filter"):
            assert httpx.post(f"{ui}/api/{path}", json=[], timeout=120, trust_env=False).status_code == 401
        assert [(folder / "store" / name).stat().st_mode & 0o777 for name in (".private", "prefect")] == [
            0o700
        ] * 2
        (deployment,) = ask(
            f"{ui}/api", "deployments/filter", own, flows={"name": {"any_": ["rotable-plan"]}}
        )
        schedule = deployment["schedules"][0]["schedule"]
        assert (schedule["cron"], schedule["timezone"]) == ("30 4 1 1 *", "Europe/Stockholm")

        curl = re.search(
            r"```sh\n(curl .*?)```", (ROOT / "docs/reference/operations.md").read_text(), re.DOTALL
        )[1]
        curl_environment = environment | {"PREFECT_API_URL": f"{ui}/api", "no_proxy": "127.0.0.1"}
        curl = re.sub('"serial": "[^"]+"', '"serial": "P3"', curl.replace("my-fleet", folder.name))
        subprocess.run(["sh", "-c", curl], cwd=tmp_path, env=curl_environment, check=True)
        events_file(folder / "events" / "drop.json", received("dropped", now()))
        file = events_file(tmp_path / "sent.json", received("sent", now()))
        sent = subprocess.check_output([*ROTABLE, "event", folder, file, "--json"], env=environment)
        assert json.loads(sent)["events"] == [{"id": "sent", "status": "queued"}]
        page = re.search(r"Web page +(\S+)", log.read_text())[1]
        token = {"Authorization": f"Bearer {Users(folder / 'store').add('shop', Role.REPORTER)}"}
        httpx.post(
            f"{page}/api/events", json=received("web", now()), headers=token, timeout=120, trust_env=False
        )
        wait_for(lambda: applied(folder) == {"shop-4711", "dropped", "sent", "web"})
        (last,) = rows(folder, "select arg_max(flow_run_id, run_id) from runs")
        assert ask(f"{ui}/api", "flow_runs/filter", own, flow_runs={"id": {"any_": last}})[0]["deployment_id"]

        assert httpx.head(f"{page}/healthz", timeout=120, trust_env=False).status_code == 200
        # A command finds the password of the server that is running.
        subprocess.run([*ROTABLE, "plan", folder], env=environment, check=True, capture_output=True)

        second = subprocess.run([*ROTABLE, "serve", folder], env=environment, capture_output=True, text=True)
        assert (second.returncode, "served already" in second.stderr) == (2, True)

        children = serve.children(recursive=True)
        os.killpg(serve.pid, signal.SIGINT)
        assert serve.wait(300) == 0
        wait_for(lambda: all(map(has_ended, children)))

    assert not (tmp_path / "left-home").exists()
    assert not re.search(r"Traceback|Warning|\| (INFO|WARNING|ERROR)", log.read_text())
    assert [path.read_text() for path in home.rglob("*") if path.is_file()] == [profile]


def test_a_worker_runs_the_deployments_of_prefect_yaml_on_schedule_and_on_a_burst(prefect_server, tmp_path):
    folder, project = running_fleet(tmp_path), tmp_path / "project"
    project.mkdir()
    shutil.copy(ROOT / "prefect.yaml", project)
    environment = os.environ | {
        "ROTABLE_FOLDER": str(folder),
        "ROTABLE_TIMEZONE": "Europe/Stockholm",
        "PREFECT_WORKER_QUERY_SECONDS": "1",
    }
    page = (ROOT / "docs/how-to/run-unattended.md").read_text()
    start = re.search(r"^prefect (worker start .*)", page, re.MULTILINE)[1].split()

    with running([*PREFECT, *start], tmp_path / "worker.log", env=environment, cwd=tmp_path):
        wait_for(lambda: ask(prefect_server, "work_pools/filter"))
        unset = {name: value for name, value in environment.items() if name != "ROTABLE_FOLDER"}
        refused = subprocess.run([*PREFECT, "deploy", "--all"], env=unset, cwd=project, capture_output=True)
        assert refused.returncode and b"Set ROTABLE_FOLDER" in refused.stdout + refused.stderr
        subprocess.run([*PREFECT, "deploy", "--all"], env=environment, cwd=project, check=True)

        run, time = next_night(prefect_server, "nightly")
        assert time in ("02:00", "03:00")  # The second on the night when the clocks skip the first.
        due = {"type": "SCHEDULED", "state_details": {"scheduled_time": now()}}
        ask(prefect_server, f"flow_runs/{run}/set_state", state=due, force=True)
        emitted(folder, "rotable.plan.published")
        assert rows(folder, "select kind, flow_run_id from runs") == [("plan", run)]

        post(prefect_server, folder, *(received(f"N{number}", now()) for number in range(100)))
        wait_for(lambda: len(applied(folder)) == 100)

    reschedules = rows(folder, "select flow_run_id from runs where kind = 'reschedule'")
    assert len(reschedules) <= 3
    (first,) = ask(prefect_server, "flow_runs/filter", flow_runs={"id": {"any_": list(reschedules[0])}})
    assert first["created_by"]["type"] == "AUTOMATION"
