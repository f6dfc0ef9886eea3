"""A fleet small enough to price by hand, and stores to test with.

Steps 1..8 are 25 March to 1 April 2027 in Stockholm, where the clocks go forward on the 28th (step 4).
Ash is free in steps 3 and 4. A pump may stay 6 days, at 10 a day; a repair takes 2 days, and 1 to return.

PLAN puts P2 in place of 007 (on since step -1) in step 3, and repairs 007 at once.
Cost: occasion 5 + 007's 4 days 40 + P2's 6 days 60 = 105.
Shelf: P2 in steps 1-2, P3 (in repair since step 0) in 3-8, 007 in 6-8: (2 + 6 + 3) / 8 = 1.375.
"""

import tarfile
from pathlib import Path

from data.assembly import build_problem
from data.assembly.load import load_fleet, read_fleet
from data.results import Timeline, tabulate
from data.store import Store
from models.checker import check
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Position
from models.domain.result import Result, Status
from models.domain.scenario import Scenario

FILES = {
    "fleet.toml": (
        '[horizon]\nstart = 2027-03-25\nsteps = 8\ntimezone = "Europe/Stockholm"\n[workshop]\nlines = 1\n'
    ),
    "systems.csv": "system,occasion_cost\nAsh,5\n",
    "timetable.csv": "system,start,end\nAsh,2027-03-25,2027-03-26\nAsh,2027-03-29,2027-04-01\n",
    "component_types.csv": (
        "type,repair_time,transport_out,max_interval,turnaround_due,late_penalty,early_penalty\npump,2,1,6,2,7,0\n"
    ),
    "interval_costs.csv": "type,interval,cost\npump,1,10\npump,6,60\n",
    "components.csv": (
        "serial,type,state,system,since\n"
        "007,pump,installed,Ash,2027-03-23\nP2,pump,serviceable,,2027-03-20\nP3,pump,in_repair,,2027-03-24\n"
    ),
}


def plan_replacing_in(step):
    return Plan(
        (Replacement(step, Position("Ash", "pump"), "007", "P2"),),
        (Repair(0, "pump", "P3", "workshop", 1), Repair(step, "pump", "007", "workshop", 1)),
    )


PLAN = plan_replacing_in(3)


def write_small_fleet(folder, *edits):
    """Each edit is a pair: some text in the files, and what to put in its place."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in FILES.items():
        for old, new in edits:
            text = text.replace(old, new)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def tables_of(folder, plan=PLAN, scenario=Scenario()):  # noqa: B008
    fleet = load_fleet(folder)
    problem = scenario.apply(build_problem(fleet))
    result = Result(Status.FEASIBLE, plan, check(problem, plan), bound=None, gap=None, seconds=0.0)
    return tabulate(problem, result, Timeline.of(fleet))


def publish(folder, tables, store=None, documents=None):
    """Puts `tables` in force with no flow. For any fleet: publish(folder, rotable.solve(folder))."""
    store = Store(store or folder / "store")
    with store.run("plan", documents) as run:
        run.add_inputs(read_fleet(folder))
        run.add_plan(tables)
    return store


def released_fleet(folder, format=1):
    """A fleet folder with a store as a released version wrote it.

    In format 1, run 1 planned 21 days from 21 December 2026, with one what-if. Run 2, at 13:00 on the
    22nd, took five events and replanned: e1 an estimate, e2 a failure, e3 rejected, e4 a new battery, e5 a
    cut in lines.

    Format 2 has the small fleet, a pin to replace 007 on the 28th, and the user `planner`, whose token is
    all zeros. Run 2, at noon on the 25th, took the new pumps N1 (e1) and N2 (e3, with a line break in its
    id) and rejected e2. The new pump N3 (e4) waits in the inbox."""
    with tarfile.open(Path(__file__).parent / f"data/store/format_{format}.tar.xz") as archive:
        # Python 3.11.2 has no `filter` argument, and later ones warn without a filter.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder / "fleet"
