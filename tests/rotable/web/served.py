"""The small fleet of tests/stores.py behind the real web server, with its runs made by hand.

007 is on Ash, P2 on the shelf and P3 in repair. P2 replaces 007 on 27 March. On the 28th the cost would be
the same, 105, but for the 20 that an occasion costs on that day in place of 5.
"""

import html
import re
from contextlib import ExitStack
from datetime import UTC, datetime
from unittest.mock import patch

import httpx

from data.assembly.load import load_fleet, read_fleet
from data.assembly.overrides import Overrides
from data.checkpoint.losses import is_accepted
from data.events.inbox import Inbox
from data.events.pins import read_pins
from data.store import Store
from rotable.web.app import listen, web_page
from rotable.web.users import Role, Users
from tasks.services.context import Request, replan_context
from tasks.services.pinning import accepted_plan
from tasks.services.replan import update_plan
from tests.stores import write_small_fleet

# The same weekdays and change of clocks as in 2027, and a year that the clock will not reach.
YEAR = 2100
ODD = "<b>P2</b>'\"&"
"""The spare's serial."""


def write_planned_fleet(folder, year=YEAR):
    write_small_fleet(folder, ("2027", str(year)), ("P2", '"' + ODD.replace('"', '""') + '"'))
    (folder / "occasion_costs.csv").write_text(f"start,end,cost\n{year}-03-28,{year}-03-28,20\n")
    take_inbox(folder, reschedule=False)
    return folder


def take_inbox(folder, reschedule=True, now=None):
    """What a flow does, without Prefect."""
    store = folder / "store"
    deliveries = Inbox(store).deliveries()
    with Store(store).run("reschedule" if reschedule else "plan") as run:
        fleet = load_fleet(folder)
        run.add_inputs(read_fleet(folder))
        arrived = [record for delivery in deliveries for record in delivery.records]
        request = Request(
            run.checkpoint(),
            run.events_in_play(
                fleet.register_time, [each.get(name, "") for each in arrived for name in ("id", "event")]
            ),
            arrived,
            now=now,
            reschedule=reschedule,
            accept_loss=is_accepted(store, fleet),
            pins=read_pins(store),
            previewed=accepted_plan(store, run.checkpoint()),
        )
        context = replan_context(fleet, request)
        run.note(now=context.now, stale=context.stale, stale_after=context.stale_after)
        update = update_plan(
            context, Overrides().solve_params(fleet), any(each.is_call for each in deliveries)
        )
        run.add_events(update.events)
        run.keep_checkpoint(update.checkpoint_json)
        if update.tables:
            run.add_plan(update.tables)
    Inbox(store).remove(deliveries)


def received(name, **fields):
    at = datetime(YEAR, 3, 25, 9, tzinfo=UTC).isoformat()
    return {"id": name, "at": at, "kind": "received", "serial": name, "type": "pump", **fields}


def text(answer):
    """Return what a page says."""
    main = answer.text.split("<main>")[1].split("</main>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def buttons(answer):
    """Return the fields that each button of a page sends, by its words."""
    forms = re.findall(r'action="/events" data-live>(.*?)<button[^>]*>(.*?)</button>', answer.text, re.S)
    return [
        (
            words.replace("\xa0", " "),
            {name: html.unescape(value) for name, value in re.findall(r'name="(\w+)" value="(.*?)"', form)},
        )
        for form, words in forms
    ]


class ServedFleet(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.store = folder, Store(folder / "store")
        self.inbox, self.now = Inbox(self.store.folder), None
        self.tokens = {role: Users(self.store.folder).add(f"a {role}", role) for role in Role}
        listener = self.enter_context(listen("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self.enter_context(web_page(folder, self.store.folder, listener, ["fleet.example"]))

    def client(self, role=None):
        headers = {"Authorization": f"Bearer {self.tokens[role]}"} if role else {}
        client = httpx.Client(base_url=self.url, headers=headers, timeout=300, trust_env=False, verify=False)
        self.callback(client.close)
        return client

    def signed_in(self, role):
        """A client with a session's cookie, and the secret of its forms."""
        client = self.client()
        client.post("/sign-in", data={"token": self.tokens[role]})
        return client, re.search(r'name="form_secret" value="(\w+)"', client.get("/health").text)[1]

    def waiting(self):
        return [record for delivery in self.inbox.deliveries() for record in delivery.records]

    def set_clock(self, day):
        """From now on it is ten in the morning of this day in March, for the pages and for the runs."""
        self.now = datetime(YEAR, 3, day, 9, tzinfo=UTC)
        self.enter_context(patch("rotable.web.site.clock", lambda: self.now))

    def run(self):
        take_inbox(self.folder, now=self.now)

    def night(self):
        self.inbox.plan_call.unlink(missing_ok=True)
        take_inbox(self.folder, reschedule=False, now=self.now)
