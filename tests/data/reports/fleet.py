"""Two systems, two types and one line, with a plan written by hand.

Steps 1..8 are Thursday 25 March to 1 April 2027 in Stockholm, where the clocks go forward on the 28th.
The workshop is closed on the 27th and 28th. Ash is free on those days, Birch on the 25th and from the 31st.

    serial  comes off       in repair   serviceable    due after 2 days (pump) or 5 (valve)
    P3      24 March        24-25       27 March       1 day late
    V1      25, off Birch   26          27, onto Ash   on time
    007     27, off Ash     29-30       1 April        3 days late
    V3      27, off Ash     31          1 April        on time

Cost: occasions 5 + 3, pumps 40 + 60, four valve intervals at 1 = 112. Penalty: 4 days at 7 = 28.
Availability: P2 for 2 steps, P3 for 6, 007 and V3 for 1 each = 10 / 8 = 1.25.
"""

import csv
import html
import re
from dataclasses import dataclass, field
from pathlib import Path

from data.reports import DOCUMENTS
from data.store import Store
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Position
from models.domain.scenario import Scenario
from tests.stores import publish, tables_of

SETTINGS = """
[horizon]
start = 2027-03-25
steps = 8
timezone = "Europe/Stockholm"
[workshop]
lines = 1
closed = ["Sat", "Sun"]
"""
TABLES = {
    "systems": "system,occasion_cost Ash,5 Birch,3",
    "timetable": """system,start,end
        Ash,2027-03-25,2027-03-26 Ash,2027-03-29,2027-04-01 Birch,2027-03-26,2027-03-30""",
    "component_types": """type,repair_time,transport_out,max_interval,turnaround_due,late_penalty
        pump,2,1,6,2,7 valve,1,0,30,5,7""",
    "interval_costs": "type,interval,cost pump,1,10 pump,6,60 valve,30,1",
    "components": """serial,type,state,system,since
        007,pump,installed,Ash,2027-03-23 P2,pump,serviceable,,2027-03-20 P3,pump,in_repair,,2027-03-24
        V1,valve,installed,Birch,2027-03-20 V2,valve,serviceable,,2027-03-20
        V3,valve,installed,Ash,2027-03-20""",
}


@dataclass
class HandPlanned:
    folder: Path
    names: dict[str, str] = field(default_factory=dict)
    """Other names for systems, types and serials."""
    documents: dict = field(default_factory=lambda: DOCUMENTS)

    def __post_init__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "fleet.toml").write_text(SETTINGS)
        for name, text in TABLES.items():
            with (self.folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(self._named(*line.split(",")) for line in text.split())
        self.store = Store(self.folder / "store")
        self.report, self.workbook = self.store.folder / "report.html", self.store.folder / "plan.xlsx"

    def _named(self, *names):
        return [self.names.get(name, name) for name in names]

    def tables(self, ash_step=3, scenario=Scenario()):  # noqa: B008
        """With `ash_step` None, Ash is left alone, so that 007 passes its limit."""
        replacements, repairs = [(1, "Birch", "valve", "V1", "V2")], [(0, "pump", "P3"), (2, "valve", "V1")]
        if ash_step:
            replacements += [(ash_step, "Ash", "pump", "007", "P2"), (ash_step, "Ash", "valve", "V3", "V1")]
            repairs += [(5, "pump", "007"), (7, "valve", "V3")]
        plan = Plan(
            tuple(
                Replacement(step, Position(*self._named(system, kind)), *self._named(*serials))
                for step, system, kind, *serials in replacements
            ),
            tuple(Repair(start, *self._named(*names), "workshop", 1) for start, *names in repairs),
        )
        return tables_of(self.folder, plan, scenario)

    def publish(self, tables=None):
        publish(self.folder, tables or self.tables(), documents=self.documents)
        return self

    def run(self, kind="plan"):
        return self.store.run(kind, self.documents)


def words(report, within=None):
    """What the report says, or the section with this id."""
    markup = report.read_text(encoding="utf-8").split("<main>")[1].split("</main>")[0]
    if within:
        markup = markup.split(f'id="{within}">')[1].split("</section>")[0]
    markup = re.sub(r"</?(b|span|a)\b[^>]*>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())
