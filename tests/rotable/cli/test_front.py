import csv
import json
import math
from pathlib import Path

import pytest

from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from tasks.services.time_budgets import limits
from tests.commands import run
from tests.stores import write_small_fleet

TINY = Path(__file__).parents[3] / "benchmarks" / "cases" / "tiny-4"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_front_folder_holds_a_checked_plan_for_each_row(tmp_path):
    result = run("front", TINY, "--out", tmp_path, "--points", "all", "--contract", "turnaround")

    assert result.exit_code == 0
    assert "This is the whole front, proven." in result.stdout
    front = rows(tmp_path / "front.csv")
    # As in fronts.csv; 369 + 6 is the least sum.
    assert [
        (float(row["maintenance_cost"]), float(row["turnaround_penalty"]), row["recommended"])
        for row in front
    ] == [(369, 6, "true"), (376, 2, "false"), (384, 1, "false"), (385, 0, "false")]
    for row in front:
        checked = json.loads(run("check", TINY, tmp_path / "points" / row["point"], "--json").stdout)
        assert checked["sound"]
        assert checked["maintenance_cost"] == float(row["maintenance_cost"])


def test_an_impossible_fleet_replaces_an_earlier_front_with_its_remedies(tmp_path):
    fleet, out = write_small_fleet(tmp_path / "fleet"), tmp_path / "out"
    assert run("front", fleet, "--out", out).exit_code == 0
    (out / "points" / "1" / "notes.txt").write_text("mine")

    result = run("front", fleet, "--out", out, "--min-stock", 2, "--json")

    assert result.exit_code == 3
    answer = json.loads(result.stdout)
    assert (answer["status"], answer["points"]) == ("infeasible", [])
    assert answer["remedies"][0] == {"kind": "spares", "message": "1 more spare of pump", "proven": True}
    assert rows(out / "front.csv") == []
    assert [path.name for path in (out / "points" / "1").iterdir()] == ["notes.txt"]
    assert rows(out / "least_broken" / "violations.csv")[0]["rule"] == "min_stock"


@pytest.mark.parametrize("points", ["1", "0", "-3", "2.5", "many", "", "9" * 5000], ids=lambda text: text[:9])
def test_bad_point_counts(points, tmp_path):
    result = run("front", TINY, "--out", tmp_path, f"--points={points}")
    assert result.exit_code == 2
    assert "--points" in result.stderr


@pytest.mark.parametrize(
    ("solver", "options", "exact", "expected"),
    [
        ("", {}, False, (60, 0, 240)),
        ("", {"time_limit": 5, "gap": 0.1}, False, (5, 0.1, math.inf)),
        ("time_limit = 9\ngap = 0.01", {}, False, (9, 0.01, 240)),
        ("gap = 0.01", {}, True, (60, 0, math.inf)),
    ],
)
def test_time_is_shared_unless_an_option_sets_it(solver, options, exact, expected, tmp_path):
    fleet = load_fleet(write_small_fleet(tmp_path, ("[workshop]", f"[solver]\n{solver}\n[workshop]")))
    params, seconds = limits(fleet, Overrides(**options), 240, exact)
    assert (params.time_limit, params.gap, seconds) == expected
