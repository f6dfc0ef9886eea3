"""The end of the horizon does not distort what is carried out."""

import pytest

from benchmarks.nights import carried_out, roll
from data.assembly.load import load_fleet
from tests.tasks.services.nights import EXACT

FILES = {
    "fleet.toml": (
        '[horizon]\nstart = 2027-03-01\nsteps = 14\n[timetable]\nrepeat = "weekly"\n'
        '[workshop]\nlines = 1\nclosed = ["Sun"]\n[hangar]\nslots = 1\n'
    ),
    "systems.csv": "system,occasion_cost\nS,10\nR,10\n",
    # S is free on Tuesdays and Fridays, and R on Thursdays and Sundays.
    "timetable.csv": (
        "system,start,end\nS,2027-03-03,2027-03-04\nS,2027-03-06,2027-03-08\n"
        "R,2027-03-01,2027-03-03\nR,2027-03-05,2027-03-06\n"
    ),
    "component_types.csv": "type,repair_time,transport_in,max_interval,max_hours\npump,2,1,14,300\n",
    "interval_costs.csv": "type,interval,cost\npump,7,5\npump,14,100\n",
    "components.csv": (
        "serial,type,state,system,since,hours\nA,pump,installed,S,2027-02-23,120\n"
        "C,pump,installed,R,2027-02-25,72\nB,pump,serviceable,,2027-02-20,\nD,pump,serviceable,,2027-02-20,\n"
    ),
}


def test_sixty_nights_stay_sound_and_keep_the_best_rhythm(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    rolled = roll(load_fleet(tmp_path), 60, EXACT)
    assert rolled.sound_nights == 60 and rolled.evaluation.sound
    # A week's interval costs 15 with its occasion, or 2.1 a day; 4 days cost 3.8 a day, and 10 days 5.6.
    # Waiting for the limit would give 14. So S is served on 9 Tuesdays and R on 9 Thursdays, and all but
    # the pump that came off on the last night have started repair.
    assert carried_out(rolled.evaluation, 60) == (18, 17, pytest.approx(7))
    assert rolled.put_off == 0
