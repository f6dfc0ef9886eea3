"""A fleet with one best plan, and runs that follow one another as the flows make them.

S and R are free on 2, 6, 9, 13, 16 and 20 March 2027. A pump may stay 9 days; a repair takes 2 on the one
line. A (on S) reaches its limit on 3 March and C (on R) on 7 March, and B is the only spare. So B replaces A
on the 2nd, A is repaired at once, and replaces C on the 6th.
"""

from copy import copy
from datetime import UTC, datetime

from data.assembly.load import load_fleet
from models.solve_params import SolveParams
from tasks.services.context import Request, replan_context
from tasks.services.reconciling import reconcile_fleet
from tasks.services.replan import update_plan

EXACT = SolveParams(time_limit=600, gap=0, threads=1)
FLYING = [(1, 1), (3, 5), (7, 8), (10, 12), (14, 15), (17, 19), (21, 31)]
REGISTER = "serial,type,state,system,since\n"
FILES = {
    "fleet.toml": "[horizon]\nstart = 2027-03-01\nsteps = 10\n[workshop]\nlines = 1\n[plan]\n",
    "systems.csv": "system,occasion_cost\nS,10\nR,10\n",
    "timetable.csv": "system,start,end\n"
    + "".join(f"{name},2027-03-{a:02},2027-03-{b:02}\n" for name in "SR" for a, b in FLYING),
    "component_types.csv": "type,repair_time,max_interval,turnaround_due,late_penalty\npump,2,9,2,1\n",
    "interval_costs.csv": "type,interval,cost\npump,9,1\n",
    "components.csv": REGISTER
    + "A,pump,installed,S,2027-02-22\nC,pump,installed,R,2027-02-26\nB,pump,serviceable,,2027-02-20\n",
}
BEST = [(2, "A", "B"), (6, "C", "A")]


def march(day, hour=0):
    return datetime(2027, 3, day, hour, tzinfo=UTC)


def event(name, at, kind, serial=None, **fields):
    return {"id": name, "at": f"2027-03-{at}", "kind": kind, "serial": serial, **fields}


def swaps(tables):
    return [
        (date.day, out, into)
        for date, out, into in tables["replacements"]["date", "serial_out", "serial_in"].rows()
    ]


def write_fleet(folder):
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


class Runs:
    def __init__(self, folder, params=EXACT):
        self.folder, self.params = folder, params
        self.checkpoint_json, self.events, self.pins = None, [], []
        self._files = self._fleet = None

    def copy(self):
        return copy(self)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def export(self, as_of, *rows):
        lines = [REGISTER.strip() + ",as_of", *(f"{row},2027-03-{as_of}" for row in rows)]
        (self.folder / "components.csv").write_text("\n".join(lines) + "\n")

    @property
    def fleet(self):
        """Read again only when a file has changed, which is most of the time that a run takes here."""
        files = {path.name: path.read_bytes() for path in self.folder.iterdir()}
        if files != self._files:
            self._files, self._fleet = files, load_fleet(self.folder)
        return self._fleet

    def plan(self, *arrived, **request):
        """Like a store, it hands over only the events that are in play, recent or named."""
        named = {record.get(name) for record in arrived for name in ("id", "event")}
        stored = [
            row
            for row in self.events
            if row.get("in_play", True)
            or row["id"] in named
            or (row.get("at") or march(1)) >= self.fleet.register_time
        ]
        request = Request(self.checkpoint_json, stored, arrived, pins=self.pins, **request)
        self.context = replan_context(self.fleet, request)
        self.update = update_plan(self.context, self.params)
        self.checkpoint_json = self.update.checkpoint_json
        self.events = list({row["id"]: row for row in (*self.events, *self.update.events)}.values())
        return self.update.tables

    def report(self, *arrived, now=None):
        return self.plan(*arrived, now=now, reschedule=True)

    @property
    def situation(self):
        """Where the fleet stood when the last run began to plan."""
        return reconcile_fleet(self.context)

    @property
    def statuses(self):
        return {row["id"]: row["status"] for row in self.events}


def flying_fleet(folder, **files):
    """S and R fly 10 hours a day and are always free. A has 100 of its 1,000 hours left, and C has 150."""
    folder.mkdir(exist_ok=True)
    rows = ("A,pump,installed,S,2026-12-01,900", "C,pump,installed,R,2026-12-01,850")
    rows += ("B,pump,serviceable,,2027-02-01,0", "D,pump,serviceable,,2027-02-01,0")
    own = {
        "systems": "system,occasion_cost,hours_per_day,hours\nS,1,10,5000\nR,1,10,5000\n",
        "component_types": "type,repair_time,max_hours,replacement_cost\npump,3,1000,1000\n",
        "components": REGISTER.strip() + ",hours,as_of\n" + "".join(f"{row},2027-03-01\n" for row in rows),
    }
    for name, text in (own | files).items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "fleet.toml").write_text(
        "[horizon]\nstart = 2027-03-01\nsteps = 24\nlook_ahead = 0\n[workshop]\nlines = 2\n"
        "[plan]\nmargin = 0\nweight = 0.01\n"
    )
    return Runs(folder)
