"""A crew's list as cards, each with only the buttons that can succeed."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from data.reports.wording import day
from models.domain.plan import placeholder
from models.fleet.component import TAKEN
from rotable.web.rendering import component_name, link
from rotable.web.site import Row, Visit
from rotable.web.whereabouts import open_repairs, whereabouts

CONFIRMING = {
    "replace": "replaced",
    "on_wing": "repair_done",
    "repair": "repair_started",
    "finish": "repair_done",
    "receive": "received",
}
"""The kind of event that confirms each task."""
PAST_LIMIT, OVERDUE, UNCONFIRMED = "Past its limit, and not confirmed", "Overdue", "Not confirmed"


@dataclass(frozen=True)
class Button:
    """One tap that sends an event. If it has a `question`, that is asked first."""

    words: str
    event: Row
    question: str | None = None


@dataclass
class Card:
    """One task, and what a crew can say about it."""

    task: Row
    heading: str | date
    report: Row | None = None
    """The event that has answered it, stored or queued."""
    buttons: list[Button] = field(default_factory=list)
    links: list[tuple[str, str]] = field(default_factory=list)
    """The words and address of each form for what one tap cannot say."""

    @property
    def is_late(self) -> bool:
        """Whether it should have been done by now."""
        return self.heading in (PAST_LIMIT, OVERDUE)


class CrewList:
    """Makes the cards for one visit."""

    def __init__(self, visit: Visit) -> None:
        self._visit, self._plan = visit, visit.plan
        self._step, self._today = visit.plan["step"], visit.plan["present"].date()
        self._places = {(row["state"], row["type"], row["serial"]): row for row in whereabouts(visit)}
        self._queued = visit.queued()

    def cards(self, crew: str, days: int) -> list[Card]:
        """Return the crew's cards for so many days: what is late comes first, and what is in doubt last."""
        last = self._today + timedelta(days=days - 1)
        tasks = self._visit.rows("tasks", crew=crew, step=self._step, last=last)
        if crew == "workshop":
            tasks = [*tasks, *(each for each in open_repairs(self._visit) if each["date"] <= last)]
        cards = [self._card(task) for task in tasks]

        def order(card: Card) -> tuple[int, date]:
            return 0 if card.is_late else 2 if card.heading == UNCONFIRMED else 1, card.task["date"]

        return sorted(cards, key=order)

    def _card(self, task: Row) -> Card:
        card = Card(task, max(task["date"], self._today), self._report(task))
        if task["task"] == "replace":
            self._replacement(card)
        elif task["task"] == "on_wing":
            self._on_wing(card)
        elif task["task"] in ("order", "lease") and task["step"] < self._step:
            card.heading = UNCONFIRMED
        elif task["task"] == "repair":
            self._repair_start(card)
        elif task["task"] == "finish":
            self._repair_end(card)
        elif task["task"] == "receive" and (
            task["place"] == "supplier" or task["serial"].startswith(placeholder(""))
        ):
            self._delivery(card)
        if card.report or task["done"]:
            card.buttons, card.links = [], []
        return card

    def _report(self, task: Row) -> Row | None:
        """Return the event that waits with an answer to the task, or else the one that confirmed it."""
        kind = CONFIRMING.get(task["task"])
        answers = (kind, "not_replaced") if kind == "replaced" else (kind,)
        for record in self._queued:
            is_about = record.get("serial") == _serial(task) and record.get("type") in (None, task["type"])
            is_about &= task["task"] != "on_wing" or record.get("tasks") == task["tasks"]
            if kind and is_about and record.get("kind") in answers:
                return record
        if task["done"] and kind:
            found = self._visit.rows("confirmation", kind=kind, type=task["type"], serial=_serial(task))
            return next(iter(found), None)
        return None

    def _is(self, state: str, task: Row, serial: str) -> bool:
        return (state, task["type"], serial) in self._places

    def _event(self, task: Row, kind: str, **fields: object) -> Row:
        """Its id is the same for all who tap it, until a run has stored another event about the component."""
        counts = self._visit.remembered(
            "event counts", lambda: {row["serial"]: row["events"] for row in self._visit.rows("event_counts")}
        )
        serial = _serial(task)
        event = {"id": counts.get(serial, 0), "kind": kind, "type": task["type"], "serial": serial}
        return event | {"listed_on": self._today.isoformat()} | fields

    def _form(self, task: Row, kind: str, **choices: object) -> str:
        return link("/surprise", kind=kind, component=component_name(task["type"], task["serial"]), **choices)

    def _missed_heading(self, task: Row) -> str:
        return PAST_LIMIT if task["last_day"] is not None and task["last_day"] <= self._today else UNCONFIRMED

    def _late(self, task: Row, event: Row, words: str) -> list[Button]:
        """Return the buttons for work whose time has passed: it happened then, or else today."""
        as_planned = event | {"at": min(task["at"], self._plan["present"]).isoformat()}
        buttons = [Button(f"{words} on {day(task['date'], self._today)}", as_planned)]
        return [*buttons, Button(f"{words} today", event)] if task["date"] < self._today else buttons

    def _on_time(self, card: Card, event: Row, words: str) -> Button:
        """Return the button for work that is still ahead. It asks first if that is on another day.

        In a plan that the clock has not reached, such work is reported for its own time."""
        if min(card.task["date"], (card.task.get("start") or card.task["at"]).date()) <= self._today:
            return Button(words, event)
        planned = day(card.task["date"], self._today)
        if not self._plan["is_under_way"]:
            question = f"This is planned for {planned}. Report it for that day?"
            return Button(words, event | {"at": card.task["at"].isoformat()}, question)
        return Button(words, event, f"This is planned for {planned}. Did it happen today, ahead of the plan?")

    def _replacement(self, card: Card) -> None:
        task = card.task
        done = self._event(task, "replaced", serial_in=task["serial_in"])
        missed = self._event(task, "not_replaced")
        is_past = task["step"] < self._step
        if is_past:
            card.heading = self._missed_heading(task)
            card.buttons = [*self._late(task, done, "Done"), Button("Not done", missed)]
        elif task["step"] == self._step:
            card.buttons = [Button("Done", done), Button("Missed", missed)]
        elif not self._is("installed", task, task["serial"]):
            return
        elif self._is("shelf", task, task["serial_in"]):
            card.buttons = [self._on_time(card, done, "Done")]
        if TAKEN in task["serial"]:
            card.buttons = [button for button in card.buttons if button.event is not missed]
        at = f"{task['at']:%Y-%m-%dT%H:%M}" if is_past else None
        card.links = [("Another spare", self._form(task, "replaced", system=task["place"], at=at))]

    def _on_wing(self, card: Card) -> None:
        task = card.task
        done = self._event(task, "repair_done", tasks=task["tasks"])
        if task["step"] < self._step:
            card.heading, card.buttons = self._missed_heading(task), self._late(task, done, "Done")
        elif self._is("installed", task, task["serial"]):
            card.buttons = [self._on_time(card, done, "Done")]

    def _repair_start(self, card: Card) -> None:
        task = card.task
        if self._is("waiting", task, task["serial"]):
            started = self._event(task, "repair_started", workshop=task["place"])
            card.buttons = [self._on_time(card, started, "Started")]
            card.links = [("Another workshop", self._form(task, "repair_started"))]

    def _repair_end(self, card: Card) -> None:
        task = card.task
        finished = self._event(task, "repair_done")
        if task["date"] < self._today:
            card.heading, card.buttons = OVERDUE, self._late(task, finished, "Finished")
        else:
            card.buttons = [self._on_time(card, finished, "Finished")]
        card.links = [("New finishing date", self._form(task, "repair_estimate"))]
        if task["tasks"] is not None:
            card.links.append(("Other tasks done", self._form(task, "repair_done")))

    def _delivery(self, card: Card) -> None:
        task = card.task
        if task["serial"].startswith(placeholder("")):
            card.links = [("Arrived…", self._form(task, "received"))]
        else:
            card.buttons = [self._on_time(card, self._event(task, "received"), "Arrived")]


def _serial(task: Row) -> str:
    """An event names the place that a component was taken from by that component."""
    return (task["serial"] or "").partition(TAKEN)[0]
