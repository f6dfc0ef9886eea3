import json

import httpx
import pytest

import rotable
from tests.commands import run
from tests.flows.running import SIGNED_IN, emitted, rows, small_fleet
from tests.stores import publish, tables_of, write_small_fleet
from tests.tasks.misbehaving import no_room
from tests.waiting import wait_for

# 007 must come off in step 3 or 4. Either way the pumps serve 10 days at 10, and the occasion costs 5.
# On the shelf, P2 and 007 make 2 + 3 or 3 + 2 steps, and P3 makes 6: (5 + 6) / 8 = 1.375.
BEST = (105, 1.375)
SCENARIOS = ("lines = 1\n", 'lines = 1\n[scenarios]\ncontracts = ["availability", "turnaround"]\n')


def test_the_plan_and_its_what_if_are_published_and_shown_in_prefect(prefect_server, tmp_path):
    folder = small_fleet(tmp_path, SCENARIOS)

    result = run("plan", folder, "--json")

    assert result.exit_code == 0
    assert json.loads(result.stdout)["status"] == "optimal"
    assert rows(folder, "select maintenance_cost, availability from current_plan") == [BEST]
    assert rows(folder, "select serial_out from current_replacements") == [("007",)]
    assert rows(folder, "select contract, role, is_current from plans order by all") == [
        ("availability", "plan", True),
        ("turnaround", "what_if", False),
    ]
    assert emitted(folder, "rotable.plan.published")[0]["run_id"] == 1

    ((flow_run,),) = rows(folder, "select flow_run_id from runs")

    def read(kind):
        wanted = {"flow_runs": {"id": {"any_": [flow_run]}}}
        return httpx.post(f"{prefect_server}/{kind}/filter", json=wanted, auth=SIGNED_IN, timeout=120).json()

    artifacts = {artifact["key"]: artifact["data"] for artifact in read("artifacts")}
    assert "| 105.00 | 1.38 |" in artifacts["kpis"]
    assert "0 errors" in artifacts["validation"]
    names = {"Solve: availability, 1 line, floor 0", "Solve: turnaround, 1 line, floor 0"}
    wait_for(lambda: names <= {task_run["name"] for task_run in read("task_runs")})


def test_bad_input_is_a_recorded_failure_that_leaves_the_last_plan_in_force(prefect_server, tmp_path):
    folder = small_fleet(tmp_path)
    publish(folder, tables_of(folder))
    register = folder / "components.csv"
    register.write_text(register.read_text().replace("Ash", "Oak").replace("P3,pump", "P3,valve"))

    result = run("plan", folder)

    assert result.exit_code == 2
    assert "components.csv, row 2, column system, value 'Oak'" in result.stderr
    assert "components.csv, row 4, column type, value 'valve'" in result.stderr
    assert rows(folder, "select run_id, status from runs order by 1") == [(1, "succeeded"), (2, "failed")]
    assert rows(folder, "select run_id from current_plan") == [(1,)]
    assert "Oak" in emitted(folder, "rotable.run.failed")[0]["message"]


@pytest.mark.parametrize(
    ("failing", "status", "plans"),
    [
        (
            "tasks.services.what_ifs.what_if",
            0,
            [("availability", "optimal", True), ("turnaround", "failed", False)],
        ),
        ("flows.plan.update_plan", 1, [("turnaround", "optimal", False)]),
    ],
)
def test_one_failed_scenario_does_not_lose_the_other(
    prefect_server, tmp_path, monkeypatch, failing, status, plans
):
    monkeypatch.setattr(failing, no_room)
    folder = small_fleet(tmp_path, SCENARIOS)

    result = run("plan", folder)

    assert result.exit_code == status
    assert "no room" in result.stderr
    assert rows(folder, "select contract, status, is_current from plans order by all") == plans
    assert rows(folder, "select status from runs") == [("failed" if status else "succeeded",)]


def test_options_make_a_what_if_elsewhere_and_a_log_that_cannot_be_read_is_only_a_warning(
    prefect_server, tmp_path, monkeypatch
):
    monkeypatch.setattr("tasks.collect.sweep", no_room)
    folder = small_fleet(tmp_path, SCENARIOS)
    before = set(folder.iterdir())

    result = run("plan", folder, "--store", tmp_path / "store", "--lines", 3, "--now", "2027-03-26T06:00")

    assert result.exit_code == 0
    assert "events posted to Prefect could not be read" in result.stderr
    assert set(folder.iterdir()) == before
    assert rows(tmp_path, "select lines, is_current from plans order by all") == [(1, True), (3, False)]
    assert rotable.current_plan(tmp_path / "store").summary["horizon_start"].day == 26


def test_a_time_that_is_none_is_refused_before_anything_starts(tmp_path):
    folder = small_fleet(tmp_path)

    result = run("plan", folder, "--now", "tomorrow")

    assert result.exit_code == 2
    assert "'tomorrow'" in result.stderr
    assert not (folder / "store").exists()


@pytest.mark.parametrize("command", ["plan", "study"])
def test_a_folder_that_is_no_fleet_gets_no_store(tmp_path, command):
    result = run(command, tmp_path)

    assert (result.exit_code, "fleet.toml: is missing" in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_a_gap_in_percent_is_refused(tmp_path):
    result = run("plan", tmp_path, "--gap", 5)

    assert (result.exit_code, "fraction" in result.stderr) == (2, True)


def test_the_demo_publishes_a_sound_plan_and_says_where(prefect_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The README's test plans the example itself, and so does CI's demo from a wheel.
    monkeypatch.setattr("data.example.write_example", write_small_fleet)

    result = run("demo")

    assert result.exit_code == 0
    assert rows(tmp_path / "rotable-demo", "select sound from current_plan") == [(True,)]
    report = next(line.split()[-1] for line in result.stdout.splitlines() if line.startswith("Report"))
    assert (tmp_path / report).is_file()
