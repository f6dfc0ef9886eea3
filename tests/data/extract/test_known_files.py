"""A file is read once while it stays the same, and again after any change."""

import os

from data.assembly.load import read_fleet
from data.extract import known_files
from tests.stores import write_small_fleet


def test_only_a_changed_file_is_read_again_even_if_its_size_and_time_stay(tmp_path, monkeypatch):
    folder, opened, open_file = write_small_fleet(tmp_path), [], known_files.open_file
    read_fleet(folder)
    monkeypatch.setattr(known_files, "open_file", lambda *given: opened.append(given[0]) or open_file(*given))
    systems, before = folder / "systems.csv", (folder / "systems.csv").stat()
    systems.write_text(systems.read_text().replace("Ash,5", "Ash,6"))
    os.utime(systems, ns=(before.st_atime_ns, before.st_mtime_ns))

    assert read_fleet(folder).sheets["systems"].frame["occasion_cost"].to_list() == [6]
    assert opened == [systems]


def test_other_settings_read_the_same_bytes_anew(tmp_path):
    in_stockholm = read_fleet(write_small_fleet(tmp_path)).sheets["timetable"].frame["start"][0]
    in_utc = read_fleet(write_small_fleet(tmp_path, ("Europe/Stockholm", "UTC"))).sheets["timetable"]

    assert (in_utc.frame["start"][0] - in_stockholm).total_seconds() == 3600


def test_what_a_caller_does_to_a_sheet_does_not_reach_the_next(tmp_path):
    folder = write_small_fleet(tmp_path)
    for _ in range(3):
        sheet = read_fleet(folder).sheets["systems"]
        assert "changed" not in sheet.notes
        assert sheet.frame.height == 1
        sheet.notes.append("changed")
        sheet.frame = sheet.frame.clear()
