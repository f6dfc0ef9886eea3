import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.commands import run
from tests.stores import write_small_fleet

CASES = Path(__file__).parents[3] / "benchmarks" / "cases"
NO_WINDOW_IN_TIME = ("Ash,2027-03-25,2027-03-26\nAsh,2027-03-29,2027-04-01", "Ash,2027-03-25,2027-03-30")


@pytest.fixture
def fleet(tmp_path):
    return write_small_fleet(tmp_path / "fleet")


def write_plan(folder, replacement, *repairs):
    folder.mkdir()
    header = "system,type,position,step,date,window_start,window_end,serial_out,serial_in"
    (folder / "replacements.csv").write_text(f"{header}\n{replacement}\n")
    header = "serial,type,workshop,line,start_step,start,ready_step"
    (folder / "repairs.csv").write_text("\n".join([header, *repairs]))
    return folder


def test_check_prices_a_solved_plan_as_solve_did(fleet, tmp_path):
    solved = run(
        "solve", fleet, "--out", tmp_path / "plan", "--contract", "turnaround", "--gap", "0", "--json"
    )
    checked = run("check", fleet, tmp_path / "plan", "--json")

    assert (solved.exit_code, checked.exit_code) == (0, 0)
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert summary["status"] == "optimal"
    for figures in (summary, json.loads(solved.stdout), json.loads(checked.stdout)):
        assert (figures["contract"], figures["objective"]) == ("turnaround", 105 + 2 * 7)


def test_solve_says_in_words_what_it_found(fleet, tmp_path):
    result = run("solve", fleet, "--out", tmp_path / "plan")

    assert "The plan is sound" in result.stdout
    assert "25 March 2027 to 1 April 2027" in result.stdout
    assert "Solving" in result.stderr and "Solving" not in result.stdout


def test_an_impossible_fleet_gets_a_plan_a_cause_and_a_remedy(tmp_path):
    result = run("solve", write_small_fleet(tmp_path, NO_WINDOW_IN_TIME), "--out", tmp_path / "plan")

    assert result.exit_code == 3
    assert "007 on Ash reaches its limit on 29 March; its first window is 31 March" in result.stdout
    assert "window" in result.stdout.split("gives a sound plan")[1]
    assert json.loads((tmp_path / "plan/summary.json").read_text())["status"] == "infeasible"


def test_check_needs_only_the_two_schedules(fleet, tmp_path):
    plan = write_plan(tmp_path / "plan", "Ash,pump,1,3,,,,007,P2", "007,pump,workshop,1,3,,")

    result = run("check", fleet, plan, "--json")

    assert result.exit_code == 0
    assert json.loads(result.stdout)["objective"] == 105 - 1.375


@pytest.mark.parametrize(
    ("replacement", "options", "rule"),
    [
        ("Ash,pump,1,5,,,,007,P2", [], "window"),
        ("Ash,pump,1,900,,,,007,P2", [], "window"),
        ("Ash,pump,1,3,,,,007,P9", [], "component"),
        ("Elm,fan,1,3,,,,007,P2", [], "component"),
        ("Ash,pump,1,3,,,,007,P2", ["--min-stock", "2"], "min_stock"),
    ],
)
def test_check_finds_what_an_edit_breaks(fleet, tmp_path, replacement, options, rule):
    result = run("check", fleet, write_plan(tmp_path / "plan", replacement), "--json", *options)

    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["status"]) == (3, "unsound")
    assert rule in [violation["rule"] for violation in answer["violations"]]


def test_bad_input_is_exit_2_with_its_place(tmp_path):
    result = run(
        "solve", write_small_fleet(tmp_path, ("Ash,5", "Ash,five")), "--out", tmp_path / "plan", "--json"
    )

    assert result.exit_code == 2
    assert "systems.csv, row 2, column occasion_cost, value 'five'" in result.stderr
    assert json.loads(result.stdout)["findings"][0]["value"] == "five"
    assert not (tmp_path / "plan").exists()


@pytest.mark.parametrize(
    "options",
    [
        ["--time-limit", "0"],
        ["--gap", "nan"],
        ["--lines", "-1"],
        ["--lines", "9" * 30],
        ["--contract", "best"],
    ],
)
def test_a_bad_option_is_exit_2(fleet, tmp_path, options):
    assert run("solve", fleet, "--out", tmp_path / "plan", *options).exit_code == 2


def test_an_unusable_folder_is_reported_before_the_solve(fleet):
    result = run("solve", fleet, "--out", fleet / "systems.csv" / "plan")

    assert result.exit_code == 2
    assert "Not a directory" in result.stderr and "Solving" not in result.stderr


def test_names_cannot_steer_the_terminal(tmp_path):
    marked_up = run("solve", write_small_fleet(tmp_path, ("Ash", "[/red]:x:")), "--out", tmp_path / "plan")
    escaped = run("solve", write_small_fleet(tmp_path, ("P2", "P\x1b[2J")), "--out", tmp_path / "plan")

    assert "[/red]:x:" in marked_up.stdout
    assert escaped.exit_code == 2 and "control character" in escaped.stderr and "\x1b" not in escaped.output


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send one process a Ctrl-C")
def test_ctrl_c_keeps_the_best_plan_so_far(tmp_path):
    command = [sys.executable, "-m", "rotable", "solve", CASES / "table3-c", "--out", tmp_path, "--gap", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "best plan" in line)
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.stderr.read()

    assert process.returncode == 0
    assert json.loads((tmp_path / "summary.json").read_text())["interrupted"]
    assert run("check", CASES / "table3-c", tmp_path).exit_code == 0
