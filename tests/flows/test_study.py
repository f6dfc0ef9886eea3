import json

import pytest

from data.assembly.overrides import Overrides
from data.settings.schema import Scenarios
from data.store import Store
from flows.study import study
from models.analysis.budget import Budget
from models.analysis.front import find_front
from tasks.progress import reporting_to
from tasks.services.study import Study
from tests.commands import run
from tests.stores import publish, tables_of, write_small_fleet

GRID = '[scenarios]\ncontracts = ["availability", "turnaround"]\nmin_stock = [0, 2]\n'


@pytest.fixture
def fleet(tmp_path):
    return write_small_fleet(tmp_path / "fleet", ("[workshop]", GRID + "[workshop]"))


def prepared(fleet, points=12):
    return Study(fleet, fleet / "store", points, Scenarios(), Overrides())


def solve_in_place(work, names):
    for name in names:
        work.record(name, find_front(work.cases[name].problem, work.points, Budget(work.params)))


def test_an_interrupted_study_resumes_and_publishes_every_scenario(prefect_server, fleet):
    store = publish(fleet, tables_of(fleet))

    def interrupt(stage):
        if stage.startswith("Solved:"):
            raise KeyboardInterrupt

    with reporting_to(interrupt), pytest.raises(KeyboardInterrupt):
        study(fleet)
    assert store.query("select count(*) from pareto_points").item() == 0

    result = run("study", fleet, "--json")

    assert result.exit_code == 0
    assert "Solving 3 scenarios" in result.stderr
    assert json.loads(result.stdout)["resumed"] == 1
    # Whichever window is used, the cost is 105. The earlier one returns 007 a step sooner: 11/8. It is
    # then back in 3 steps, which is 1 late, and P3 is too: 2 x 7.
    assert store.query(
        "select contract, maintenance_cost, turnaround_penalty, recommended from pareto_points order by 1"
    ).rows() == [("availability", 105, 14, True), ("turnaround", 105, 14, True)]
    assert store.query(
        "select availability, netted_penalty, per_repair_penalty, mean_turnaround, share_on_time "
        "from plans where role = 'front_point' and contract = 'availability'"
    ).rows() == [(1.375, 14, 14, 3, 0)]
    # Only P2 is on the shelf in step 1.
    impossible = store.query("select status, cause from plans where min_stock = 2").rows()
    assert [(status, "below its floor of 2" in cause) for status, cause in impossible] == [
        ("infeasible", True)
    ] * 2
    assert "1 more spare of pump" in store.query("select message from remedies")["message"]
    assert store.query("select run_id from current_plan").item() == 1
    assert not list((fleet / "store" / "study").iterdir())


def test_the_terminal_compares_the_scenarios(prefect_server, fleet):
    work = prepared(fleet)
    solve_in_place(work, work.unsolved)

    lines = [" ".join(line.split()) for line in run("study", fleet).stdout.splitlines()]

    assert "availability, 1 line, floor 0 1 105 105 105 0.00%" in lines
    assert "availability, 1 line, floor 0 105 1.38 14 14" in lines
    # The one line holds P3 in step 1 and 007 in steps 3 and 4: 3 steps of 8.
    assert "availability, 1 line, floor 0 38% 3 0" in lines
    assert "turnaround, 1 line, floor 2 0 infeasible" in lines
    assert "remedy: 1 more spare of pump" in lines


def test_options_replace_single_lists_of_the_grid(fleet):
    work = Study(fleet, fleet / "store", 5, Scenarios(min_stock=[1], extra_spares=[0, 2]), Overrides())
    assert list(work.cases) == [
        f"{contract}, 1 line, floor 1{spares}"
        for contract in ("availability", "turnaround")
        for spares in ("", ", 2 extra spares")
    ]


def test_only_the_same_question_is_resumed(fleet):
    first = prepared(fleet)
    solve_in_place(first, first.unsolved[:2])
    assert (prepared(fleet).resumed, prepared(fleet, points=3).resumed) == (2, 0)

    next(iter(first.cases.values())).checkpoint.write_text('{"points": [')
    assert prepared(fleet).resumed == 1

    (fleet / "systems.csv").write_text("system,occasion_cost\nAsh,6\n")
    assert prepared(fleet).resumed == 0


def test_a_failed_scenario_is_a_row_and_the_rest_are_kept(fleet):
    work = prepared(fleet)
    failing, *others = work.unsolved
    solve_in_place(work, others)
    work.record(failing, MemoryError("out of memory"))
    work.finish()

    summary = next(work.tables())[1].summary()
    assert (summary["status"], summary["cause"]) == ("failed", "out of memory")
    assert prepared(fleet).unsolved == [failing]


def test_bad_input_is_a_failed_run(prefect_server, fleet):
    (fleet / "systems.csv").write_text("system,occasion_cost\nAsh,cheap\n")

    result = run("study", fleet)

    assert result.exit_code == 2
    assert "systems.csv, row 2, column occasion_cost" in result.stderr
    assert Store(fleet / "store").query("select kind, status from runs").rows() == [("study", "failed")]
