"""Confirmations and surprises from the crews, what became of each, and taking one back."""

import json
from contextlib import suppress
from typing import Any
from uuid import uuid4

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from data.assembly.load import read_settings
from data.events.files import read_events
from expectations.findings import Finding, InputError, errors_in
from models.domain.events import Kind
from models.fleet.component import TAKEN
from rotable.web.event_words import described
from rotable.web.rendering import link
from rotable.web.site import Posted, Row, Visit, Visiting, needs
from rotable.web.users import digest
from rotable.web.whereabouts import whereabouts

router = APIRouter()

SURPRISES = {
    Kind.FAILURE: ("A component failed", ["installed"]),
    Kind.REPLACED: ("A component was replaced", ["installed"]),
    Kind.NOT_REPLACED: ("A replacement was missed", ["due"]),
    Kind.REPAIR_ESTIMATE: ("A repair has a new finishing date", ["in_repair"]),
    Kind.REPAIR_STARTED: ("A repair started", ["waiting"]),
    Kind.REPAIR_DONE: ("A repair is finished", ["in_repair"]),
    Kind.SCRAPPED: ("A component was scrapped", ["waiting", "in_repair", "shelf"]),
    Kind.RECEIVED: ("A new component arrived", []),
    Kind.CAPACITY: ("A workshop has other lines", []),
    Kind.READING: ("A system's meters were read", []),
    Kind.METER_CHANGED: ("A system's meter was changed", []),
}
"""Each kind in a crew's words, and where a component must be for it to make sense."""
LABELS = {"at": "The time", "from": "The first day", "until": "The last day", "serial_in": "What went on"}
"""What a form calls the fields whose names say little."""
MOST_CHANGES = 50


@router.get("/surprise", dependencies=[needs("reporter")])
def surprise_form(
    visit: Visiting, kind: Kind = Kind.FAILURE, system: str = "", component: str = "", at: str = ""
) -> Response:
    """Show the form for one kind of event, in which each choice narrows the next."""
    if kind not in SURPRISES:
        raise HTTPException(404, "A report is taken back where it is shown, as on its component's page.")
    places, everything = SURPRISES[kind][1], whereabouts(visit)
    fitting = [each for each in everything if each["state"] in places]
    if places == ["installed"]:
        fitting = [each for each in fitting if each["place"] == system]
    if kind is not Kind.REPLACED:
        fitting = [each for each in fitting if TAKEN not in each["serial"]]
    fitting = list({(each["type"], each["serial"]): each for each in fitting}.values())
    chosen = next((each for each in fitting if [each["type"], each["serial"]] == _pair(component)), None)
    spares, workshops, workscope = [], [], []
    if chosen and kind is Kind.REPLACED:
        alike = (
            each for each in everything if each["type"] == chosen["type"] and TAKEN not in each["serial"]
        )
        others = [each for each in alike if each["serial"] != chosen["serial"]]
        on_shelf = {each["serial"] for each in others if each["state"] == "shelf"}
        spares = [each for each in others if each["state"] == "shelf" or each["serial"] not in on_shelf]
    if chosen and kind is Kind.REPAIR_STARTED:
        workshops = visit.rows("workshops", type=chosen["type"], serial=chosen["serial"])
    if chosen and kind is Kind.REPAIR_DONE:
        workscope = visit.rows("workscope", type=chosen["type"], serial=chosen["serial"])
    return visit.page(
        "surprise",
        workscope=workscope,
        type=next(iter(_pair(component)), None),
        kinds={name: words for name, (words, _) in SURPRISES.items()},
        kind=kind,
        places=places,
        system=system,
        components=fitting,
        chosen=chosen,
        spares=spares,
        workshops=workshops,
        at=at,
        names=visit.rows("names")[0],
        meters=read_settings(visit.site.folder).meters.all,
        id=uuid4().hex,
    )


@router.post("/events", dependencies=[needs("reporter")])
def send(visit: Visiting, form: Posted) -> Response:
    """Record a form as an event. With no time, it happened now."""
    given: dict[str, Any] = {name: value for name, value in form.items() if isinstance(value, str) and value}
    given.pop("form_secret", None)
    if "tasks" in form:
        # A form with planned tasks always sends an empty one, so that no tick does not read as "as planned".
        given["tasks"] = ";".join(each for each in form.getlist("tasks") if isinstance(each, str) and each)
        if not given["tasks"]:
            raise HTTPException(422, "Tick the tasks that were done.")
    # The same form sent twice counts once, and a form that was changed is another event.
    given["id"] = f"web-{digest(json.dumps(given, sort_keys=True))[:12]}"
    if _find(visit, given["id"]):
        return RedirectResponse(link("/outcome", id=given["id"]), 303)
    present = visit.plan["present"]
    if given.pop("listed_on", None) not in (None, present.date().isoformat()):
        detail = "This list was of another day, so nothing was recorded. Look at the job again."
        return visit.page("refusal", 409, detail=detail, outdated=True)
    given |= dict(zip(("type", "serial"), _pair(given.pop("component", "")), strict=False))
    if isinstance(given.get("serial"), str):
        given["serial"] = given["serial"].partition(TAKEN)[0]
    given.setdefault("at", (visit.now if visit.plan["is_under_way"] else present).isoformat())
    try:
        (record,) = read_events([given], read_settings(visit.site.folder))
    except InputError as refusal:
        return visit.page("refusal", 422, detail=" ".join(map(_fault, errors_in(refusal.findings))))
    visit.site.inbox.put([record | {"sender": visit.user.name}])
    return RedirectResponse(link("/outcome", id=record["id"]), 303)


@router.get("/outcome")
def outcome(visit: Visiting, id: str) -> Response:
    """Show what became of one event. The page asks again until a run has taken it."""
    event = _find(visit, id)
    if event is None and visit.site.edition() != visit.edition:
        # A run has published, and emptied the inbox, between the two looks.
        return RedirectResponse(link("/outcome", id=id), 303)
    if event is None:
        raise HTTPException(404, "No such report has been received.")
    changes = visit.rows("changes", run=None, event=id, rows=MOST_CHANGES, page=1)
    return visit.page(
        "outcome",
        subject=described(event),
        outcome=event["status"],
        event=event,
        changes=changes,
        **soundness(visit),
    )


def soundness(visit: Visit) -> Row:
    """Return why the last run failed and why the plan is not sound, if so."""
    nothing = {"failure": None, "unsound": None}
    return next(iter(visit.rows("soundness")), nothing)


def _find(visit: Visit, id: str) -> Row | None:
    """Return the stored event of this id, or else the one that waits for a run."""
    found = visit.rows("event", id=id) or [each for each in visit.queued() if each.get("id") == id]
    return next(iter(found), None)


def _fault(finding: Finding) -> str:
    """Word a fault in a form without the names of its fields."""
    if finding.column is None:
        if finding.message.startswith("until is not after"):
            return "The last day comes too early."
        return f"This report is not complete: {finding.message.replace('_', ' ')}."
    label = LABELS.get(finding.column, finding.column.replace("_", " ").capitalize())
    return f"{label} {finding.message.replace('Input should', 'should')}."


def _pair(text: str) -> list[Any]:
    """Read a component as a form names it: its type and serial."""
    with suppress(ValueError, RecursionError):
        if isinstance(pair := json.loads(text), list):
            return pair
    return []
