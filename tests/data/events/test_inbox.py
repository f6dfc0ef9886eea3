import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from data.events.inbox import Inbox
from expectations.findings import InputError
from tests.stores import write_small_fleet

HEADER = "id,at,kind,serial\n"


@pytest.fixture
def folder(tmp_path):
    (write_small_fleet(tmp_path / "fleet") / "events").mkdir()
    return tmp_path / "fleet"


@pytest.fixture
def inbox(tmp_path):
    return Inbox(tmp_path / "store")


def drop(folder, name, text, changed=1_000_000):
    path = folder / "events" / name
    path.write_text(text)
    os.utime(path, (changed, changed))


def records(inbox):
    return [record for delivery in inbox.deliveries() for record in delivery.records]


def test_deliveries_keep_their_order_and_only_those_taken_are_removed(inbox):
    now = datetime(2027, 3, 1, tzinfo=UTC)
    for name in "cab":
        inbox.put([{"id": name}], now)
    taken = inbox.deliveries()
    inbox.put([{"id": "late"}])

    inbox.remove(taken)

    assert [(each.records, each.now) for each in taken] == [([{"id": name}], now) for name in "cab"]
    assert records(inbox) == [{"id": "late"}]


def test_a_reader_among_many_senders_sees_only_whole_deliveries(inbox):
    with ThreadPoolExecutor(4) as senders:
        sent = [senders.submit(inbox.put, [{"id": number, "text": "x" * 10_000}]) for number in range(60)]
        while not all(each.done() for each in sent):
            assert all("unreadable" not in record for record in records(inbox))

    assert sorted(record["id"] for record in records(inbox)) == list(range(60))


def test_a_dropped_file_is_taken_once_and_again_when_it_changes(folder, inbox):
    drop(folder, "a.csv", HEADER + "1,2027-03-25,scrapped,P2\n")
    inbox.collect_files(folder)
    inbox.collect_files(folder)
    drop(folder, "a.csv", HEADER + "2,2027-03-25,scrapped,P3\n", changed=2_000_000)
    inbox.collect_files(folder)

    assert [record["id"] for record in records(inbox)] == ["1", "2"]
    assert [path.name for path in (folder / "events").iterdir()] == ["a.csv"]


def test_files_that_are_still_being_written_wait(folder, inbox, monkeypatch):
    monkeypatch.setattr("data.events.inbox.SETTLE_SECONDS", 3600)
    text = HEADER + "1,2027-03-25,scrapped,P2\n"
    for name in (".a.csv", "a.csv.part", "~$a.xlsx"):
        drop(folder, name, text)
    (folder / "events" / "fresh.csv").write_text(text)

    inbox.collect_files(folder)

    assert not inbox.waiting()


def test_what_cannot_be_read_holds_up_nothing_else(folder, inbox):
    drop(folder, "a.json", "{")
    drop(folder, "b.csv", HEADER + "1,never,scrapped,P2\n2,2027-03-25,scrapped,P3\n")
    inbox.collect_files(folder)
    (inbox.folder / "stray.json").write_text("[]")

    reasons = [record.get("unreadable") for record in records(inbox)]

    assert "a.json: is not JSON" in reasons[0]
    assert "b.csv, row 2, column at, value 'never'" in reasons[1]
    assert reasons[2] is None
    assert "stray.json" in reasons[3]


def test_a_file_is_not_blamed_for_broken_settings(folder, inbox):
    drop(folder, "a.csv", HEADER + "1,2027-03-25,scrapped,P2\n")
    settings = (folder / "fleet.toml").read_text()
    (folder / "fleet.toml").write_text("[")
    with pytest.raises(InputError):
        inbox.collect_files(folder)

    (folder / "fleet.toml").write_text(settings)
    inbox.collect_files(folder)

    assert [record["kind"] for record in records(inbox)] == ["scrapped"]


def test_a_damaged_delivery_is_set_aside_and_not_deleted(inbox):
    path = inbox.put([{"id": "e1", "kind": "failure"}])
    path.write_text(cut := path.read_text()[:30])

    assert "inbox/damaged/" in records(inbox)[0]["unreadable"]
    inbox.remove(inbox.deliveries())

    assert not inbox.waiting() and (inbox.folder / "damaged" / path.name).read_text() == cut
