"""An operator's fleet, with limits of every kind, a vendor and unscheduled removals, and a plan by hand.

Steps 1..14 are Monday 25 January to 7 February 2027 in Vancouver, whose clocks (UTC-7 all year) Polars gets
wrong. A1 flies 10 hours a day and is always free. An occasion costs 100.

    step  day     off  on  limit                                   price         life thrown away
    5     29 Jan  E1   E2  1,000 hours since new, 10 left          1,000 + 9,000  10,000 x 10 / 1,000 = 100
    5     29 Jan  S1   S2  due on 3 February, 5 of 19 days left    20 + 180      200 x 5 / 19
    9     2 Feb   B1   B3  100 days from its overhaul, 2 left      10 + 90       100 x 2 / 100 = 2

E1 is retired, which throws away 1% of the 50,000 - 9,000 that a new one costs above a visit: 410.
The own shop repairs B3 in steps 1-2 and B1 in 9-10; the vendor, a day away, S1 in 6-8.
Spend in January: 100 + 1,000 + 20, and repairs 90 + 180 = 1,390. In February: 100 + 10 + 90 = 200.

A battery fails every 100 hours, so 0.1 a day, and is away for 2 days: 0.2 are away on average, or 0.1 on the
first day. The shelf is empty in steps 1-2 and 9-10, and otherwise holds one.
"""

from math import exp

from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Position
from tests.stores import tables_of

FILES = {
    "fleet.toml": (
        '[horizon]\nstart = 2027-01-25\nsteps = 14\ntimezone = "America/Vancouver"\n[plan]\nweight = 0'
    ),
    "systems.csv": "system,occasion_cost,hours_per_day A1,100,10",
    "timetable.csv": "system,start,end",
    "workshops.csv": "workshop,lines own,1 vendor,",
    "component_types.csv": """type,replacement_cost,life_hours,max_age,mtbur,shortage_cost,purchase_cost
        engine,1000,1000,,,,50000 battery,10,,100d,100,200, slide,20,,,,, seat,5,,,,,""",
    "repair_options.csv": """type,workshop,repair_time,transport_in,cost
        engine,vendor,5,1,9000 battery,own,2,0,90 slide,vendor,3,1,180 seat,own,1,0,5""",
    "components.csv": """serial,type,state,system,since,total_hours,overhauled,due
        E1,engine,installed,A1,2026-06-01,950,, E2,engine,serviceable,,2027-01-01,0,,
        B1,battery,installed,A1,2026-12-01,,2026-10-27, B3,battery,unserviceable,,2027-01-20,,,
        S1,slide,installed,A1,2027-01-15,,,2027-02-03 S2,slide,serviceable,,2027-01-01,,,
        T1,seat,installed,A1,2020-01-01,,,""",
}
PLAN = Plan(
    (
        Replacement(5, Position("A1", "engine"), "E1", "E2"),
        Replacement(5, Position("A1", "slide"), "S1", "S2"),
        Replacement(9, Position("A1", "battery"), "B1", "B3"),
    ),
    (
        Repair(1, "battery", "B3", "own", 1),
        Repair(6, "slide", "S1", "vendor"),
        Repair(9, "battery", "B1", "own", 1),
    ),
)
LIFE_LOST = 100 + 200 * 5 / 19 + 2 + 410
# With none on the shelf the backorders are the mean; with one, the mean less the chance of any removal.
SHORTAGE_RISK = 200 * (0.1 + 3 * 0.2 + 10 * (0.2 - (1 - exp(-0.2))))


def harbour(folder, *edits):
    """Writes the fleet and returns its plan's tables. Each edit is some text, and its replacement."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in FILES.items():
        for old, new in edits:
            text = text.replace(old, new)
        (folder / name).write_text(text if name == "fleet.toml" else "\n".join(text.split()) + "\n")
    return tables_of(folder, PLAN)
