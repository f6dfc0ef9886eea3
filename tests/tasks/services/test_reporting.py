import pytest

from data.events.inbox import Inbox
from data.events.log import EventLog, ReusedId
from data.settings.schema import Settings
from data.store import Store
from tasks.services.reporting import record_events
from tests.tasks.services.nights import event

FAILURE = event("f", "03T09:00Z", "failure", "A")


@pytest.mark.parametrize("is_stored", [False, True])
def test_an_id_that_is_queued_or_stored_with_other_content_is_refused(tmp_path, is_stored):
    if is_stored:
        with Store(tmp_path).run("reschedule") as run:
            run.add_events(EventLog.of((), [FAILURE], Settings()).rows)
    else:
        record_events(tmp_path, [FAILURE], Settings())
    waiting = Inbox(tmp_path).waiting()
    with pytest.raises(ReusedId, match="event f: an earlier event has the id f"):
        record_events(tmp_path, [{**FAILURE, "id": "g"}, {**FAILURE, "serial": "C"}], Settings())
    assert Inbox(tmp_path).waiting() == waiting
    assert (record_events(tmp_path, [{**FAILURE, "sender": "Kim"}], Settings()) is None) == is_stored
