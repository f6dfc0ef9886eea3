"""What the report says, read without a browser, as a mail program's preview would."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from data.assembly.load import read_fleet
from data.reports import DOCUMENTS
from expectations.findings import InputError, error, warning
from tests.data.reports.fleet import HandPlanned, words


def test_the_first_screen_gives_the_verdict_and_the_figures(published):
    text = words(published.report)
    assert text.startswith("Maintenance plan for Forest 25 March 2027 to 1 April 2027")
    assert "The plan is sound." in text
    assert "Maintenance cost 112 For 3 replacements on 2 occasions, and 4 repairs." in text
    assert "Availability 1.25" in text
    assert "Turn-around penalty 28 50% of repairs are back on time." in text
    assert "Written by run 1" in text
    assert "failed" not in text


def test_the_first_screen_gives_the_next_days_and_the_risks(published):
    assert words(published.report, "next-days") == (
        "The next days Thu 25 Mar · 1 replacement Birch: valve Fri 26 Mar · 1 repair to start "
        "Sat 27 Mar · 2 replacements Ash: pump, valve "
        "Mon 29 Mar · 1 repair to start Wed 31 Mar · 1 repair to start"
    )
    # The only spare valve goes on in step 1, and V3 is back in step 8. The line is free on 1 April alone.
    risks = words(published.report, "at-risk")
    assert "valve: none on the shelf on 7 days, from Thu 25 Mar" in risks
    assert "workshop: no free line on 5 days, from Thu 25 Mar" in risks
    assert "pump" not in risks


def test_a_component_that_comes_off_at_its_limit_is_at_risk(fleet):
    components = fleet.folder / "components.csv"
    components.write_text(components.read_text().replace("2027-03-23", "2027-03-21"))
    assert "007 on Ash: 0 days left when it comes off on Sat 27 Mar" in words(
        fleet.publish().report, "at-risk"
    )


def test_the_gap_is_never_rounded_in_the_plans_favour(fleet):
    fleet.publish(fleet.tables().noting(gap=0.012301))
    assert "no sound plan is more than 1.24% better" in words(fleet.report)


def test_an_infinite_gap_proves_nothing(fleet):
    assert "Nothing is proven about it." in words(
        fleet.publish(fleet.tables().noting(gap=float("inf"))).report
    )


def test_the_next_days_begin_at_the_runs_present(fleet):
    fleet.publish()
    with fleet.run("reschedule") as run:
        run.note(now=datetime(2027, 3, 29, 10, tzinfo=UTC))
    assert words(fleet.report, "next-days") == (
        "The next days Mon 29 Mar · 1 repair to start Wed 31 Mar · 1 repair to start"
    )

    with fleet.run("reschedule") as run:
        run.note(now=datetime(2027, 4, 2, 10, tzinfo=UTC))
    assert "The plan has run out. Its last day was 1 April 2027." in words(fleet.report)


def test_an_unsound_plan_comes_with_its_violations_and_remedies(fleet):
    remedy = {"kind": "window", "message": "a window for Ash by 29 March", "proven": True}
    fleet.publish(fleet.tables(ash_step=None).noting(status="infeasible").adding(remedies=[remedy]))
    assert "The plan is not sound. No sound plan exists" in words(fleet.report)
    # 007 went on on 23 March and lasts 6 days.
    assert "007 on Ash reaches its limit on 29 March" in words(fleet.report, "violations")
    assert "A window for Ash by 29 March (the smallest of its kind)" in words(fleet.report, "violations")


def test_a_failed_night_is_shown_above_the_plan_that_stays_until_a_night_succeeds(fleet):
    fleet.publish()
    with pytest.raises(InputError), fleet.run():
        raise InputError([error("components.csv", "there is no system Elm", "known", row=4)])
    assert re.search(r"The last run failed\. Run 2, .*no system Elm.* The plan is sound", words(fleet.report))
    assert "error components.csv 4 there is no system Elm" in words(fleet.report, "input")

    with fleet.run("reschedule"):
        pass
    assert "The last planning run failed. Run 2" in words(fleet.report)
    with fleet.run("reschedule") as run:
        run.add_inputs(read_fleet(fleet.folder))
    assert "The input is mended since" in words(fleet.report) and "Elm" not in words(fleet.report)
    assert "failed" not in words(fleet.publish().report)


def test_a_store_without_a_plan_says_so(fleet):
    fleet.documents = DOCUMENTS
    with pytest.raises(RuntimeError), fleet.run():
        raise RuntimeError("the solver crashed")
    assert re.search("the solver crashed.* There is no plan yet", words(fleet.report))
    assert all((fleet.store.folder / name).exists() for name in DOCUMENTS)


def test_doubts_about_the_input_are_all_shown(fleet):
    tables = fleet.tables().noting(stale=True, register_time=datetime(2027, 3, 10, 12, tzinfo=UTC))
    with fleet.run() as run:
        run.add_findings([warning("timetable.csv", "ends before the horizon does", "covers")])
        run.add_events([{"id": "e7", "status": "rejected", "reason": "X9 is not in repair"}])
        run.add_plan(
            tables.adding(
                assumptions=[{"message": "P9 came off Ash"}], differences=[{"message": "V8 is gone"}]
            )
        )
    assert "The plan is stale. It rests on the register of 10 March 2027." in words(fleet.report)
    for doubt in ("ends before the horizon does", "e7 X9 is not in repair", "P9 came off Ash", "V8 is gone"):
        assert doubt in words(fleet.report, "input")


def test_changes_are_shown_with_their_cause(replanned):
    changed = words(replanned.report, "what-changed")
    assert "Ash is late (1 change)" in changed
    assert "Ash: pump moved from Sat 27 Mar to Sun 28 Mar" in changed


def test_scenarios_stand_beside_the_plan_and_are_marked_once_they_are_older(replanned):
    scenarios = words(replanned.report, "scenarios")
    assert "In force Availability 1 0 112" in scenarios
    assert "What-if (older) Turn-around 2 0 112 1.25 28 28" in scenarios
    assert re.search(r"What-if \(older\) Availability 3 0 Not sound: the solver crashed", scenarios)
    assert scenarios.count("Study") == 1


def test_names_stay_text(oddly_named):
    assert "</script><script>document.title='run'</script>: <r>{{ 7 * 7 }}</r>, =1+2" in words(
        oddly_named.report, "next-days"
    )


def test_the_size_does_not_grow_with_the_timetable(published, tmp_path):
    busy = HandPlanned(tmp_path)
    minutes = (datetime(2027, 3, 29) + timedelta(minutes=minute) for minute in range(0, 5000, 2))
    with (tmp_path / "timetable.csv").open("w") as file:
        file.write("system,start,end\nBirch,2027-03-26,2027-03-30\n")
        file.writelines(f"Ash,{start},{start + timedelta(minutes=1)}\n" for start in minutes)
    assert busy.publish().report.stat().st_size < published.report.stat().st_size + 2000 < 6_000_000
