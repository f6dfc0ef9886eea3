import shutil

import pytest

from data.assembly.load import load_fleet
from tests.folders import findings_in, write_folder

# Trip w runs on weekdays, except on 24 March. Trip s runs only on 28 March, when the clocks change.
FEED = {
    "agency": "agency_name,agency_timezone\nTrams,Europe/Stockholm",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20270323,20270327",
    "calendar_dates": "service_id,date,exception_type\nweek,20270324,2\nextra,20270328,1",
    "trips": "route_id,service_id,trip_id,block_id\nr,week,w,A1\nr,extra,s,07\nr,week,x,",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id\n"
    "w,25:24:00,25:24:00,c\nw,,,b\nw,22:00:00,22:00:00,a\ns,1:00:00,1:00:00,a\ns,08:00:00,08:00:00,b\n"
    "x,10:00:00,10:00:00,a\nx,11:00:00,11:00:00,b",
}


def write_feed(folder, blocks="block,system\n07,A1", start="2027-03-22", **changes):
    write_folder(folder, {"start": start}, timetable=None, blocks=blocks)
    (folder / "gtfs").mkdir()
    for name, text in (FEED | changes).items():
        if text:
            (folder / "gtfs" / f"{name}.txt").write_text(text)
    return folder


def periods(fleet):
    return [
        f"{start:%d %H:%M} {end:%d %H:%M}"
        for start, end in fleet.tables["timetable"].select("start", "end").rows()
    ]


@pytest.mark.parametrize("zipped", [False, True])
def test_calendars_exceptions_and_times_past_midnight(tmp_path, zipped):
    write_feed(tmp_path)
    if zipped:
        shutil.make_archive(tmp_path / "city trams", "zip", tmp_path, "gtfs")
        shutil.rmtree(tmp_path / "gtfs")
    fleet = load_fleet(tmp_path)
    # In UTC. On the 28th noon is 10:00, so the day's times count from 22:00 on the 27th.
    assert periods(fleet) == [
        "23 21:00 24 00:24",
        "25 21:00 26 00:24",
        "26 21:00 27 00:24",
        "27 23:00 28 06:00",
    ]
    assert [each.message for each in fleet.warnings if each.check == "assigned"] == [
        "trips with no block are left out (1 in all)"
    ]


def test_a_trip_by_frequency_operates_from_its_first_run_to_its_last(tmp_path):
    write_feed(tmp_path, frequencies="trip_id,start_time,end_time,headway_secs\nw,06:00:00,09:00:00,600")
    assert periods(load_fleet(tmp_path))[0] == "23 05:00 23 11:24"  # The trip takes 3:24.


def test_blocks_with_no_system_are_reported(tmp_path):
    fleet = load_fleet(write_feed(tmp_path, blocks=None))
    assert len(periods(fleet)) == 3
    assert any("(07)" in each.message and "blocks.csv" in each.message for each in fleet.warnings)


def test_trips_of_a_service_that_no_calendar_has_are_reported(tmp_path):
    fleet = load_fleet(write_feed(tmp_path, calendar_dates=None))
    (found,) = (each for each in fleet.warnings if "neither calendar" in each.message)
    assert (found.file, found.row) == ("gtfs/trips.txt", 3)


def test_the_fleets_encoding_holds_for_the_feed(tmp_path):
    write_feed(tmp_path, blocks=None)
    (tmp_path / "gtfs" / "trips.txt").write_text(FEED["trips"].replace("07", "Жук"), "koi8-r")
    with (tmp_path / "fleet.toml").open("a") as settings:
        settings.write('[files]\nencoding = "koi8-r"')
    assert any("(Жук)" in each.message for each in load_fleet(tmp_path).warnings)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"calendar_dates": "service_id,date,exception_type\nextra,20270328,0"}, "is neither 1 nor 2"),
        ({"calendar": FEED["calendar"].replace("week,1", "week,2")}, "monday, value '2': is neither 0 nor 1"),
        ({"trips": "route_id,service_id,trip_id,block_id\nr,week,w,"}, "has no block_id"),
        ({"trips": "route_id,service_id,trip_id\nr,week,w"}, "has no block_id"),
        ({"trips": "route_id,service_id,trip_id,block_id\nr,week,w,9"}, "no block that is a system"),
        ({"stop_times": None}, "lacks stop_times.txt"),
        ({"agency": "agency_timezone\nMars/Olympus"}, "Mars/Olympus"),
        ({"start": "2029-01-01"}, "runs from 2027-03-23 to 2027-03-28"),
        ({"stop_times": "trip_id,arrival_time,departure_time\nw,noon,12:00:00"}, "stop_times.txt, row 2"),
        ({"stop_times": "trip_id,arrival_time,departure_time\nw,12:00:00,12:00:00"}, "no trip that takes"),
    ],
)
def test_a_feed_that_cannot_be_used_says_why(tmp_path, changes, said):
    (finding,) = findings_in(write_feed(tmp_path, **changes))
    assert said in str(finding)


def test_a_service_may_have_no_end_and_any_name(tmp_path):
    calendar = FEED["calendar"].replace("week,", "SUM,").replace("20270327", "99991231")
    trips = "route_id,service_id,trip_id,block_id\nSUM,SUM,w,A1"
    write_feed(tmp_path, calendar=calendar, trips=trips, calendar_dates=None)
    assert periods(load_fleet(tmp_path))[4] == "29 20:00 29 23:24"


def test_only_the_files_that_are_read_count_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("data.settings.size_limits.FILE_BYTES", 100_000)
    write_feed(tmp_path, shapes="0" * 500_000)
    shutil.make_archive(tmp_path / "gtfs", "zip", tmp_path, "gtfs")
    shutil.rmtree(tmp_path / "gtfs")
    assert len(periods(load_fleet(tmp_path))) == 4
