"""What is remembered of one reading never stands in for a fleet that has changed."""

import os

import pytest

from data.assembly import timetable_and_problem
from data.assembly.load import load_fleet
from data.results import Timeline
from tests.stores import write_small_fleet


def built(folder):
    fleet = load_fleet(folder)
    return timetable_and_problem(fleet, fleet.calendar)[1], Timeline.of(fleet)


def edit_unseen(path, old, new):
    """The file keeps its size and time."""
    before, text = path.stat(), path.read_text()
    assert old in text and len(old) == len(new)
    path.write_text(text.replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_the_same_files_are_built_once(tmp_path):
    folder = write_small_fleet(tmp_path)

    (problem, timeline), (problem_again, timeline_again) = built(folder), built(folder)

    assert problem is problem_again and timeline is timeline_again


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("systems.csv", "Ash,5", "Ash,7"),
        ("timetable.csv", "2027-03-29", "2027-03-28"),
        ("interval_costs.csv", "6,60", "6,70"),
        ("fleet.toml", "lines = 1", "lines = 2"),
    ],
)
def test_any_edit_builds_the_problem_anew(tmp_path, file, old, new):
    folder, never_read = (write_small_fleet(tmp_path / name) for name in ("fleet", "other"))
    before, _ = built(folder)

    for each in (folder, never_read):
        edit_unseen(each / file, old, new)
    (problem, timeline), (expected, expected_timeline) = built(folder), built(never_read)

    assert problem == expected != before
    assert timeline.window_times == expected_timeline.window_times


def test_another_calendar_has_its_own_problem(tmp_path):
    fleet = load_fleet(write_small_fleet(tmp_path))

    assert timetable_and_problem(fleet, fleet.calendar.from_step(1, 3))[1].steps == 3
