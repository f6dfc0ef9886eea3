"""Why a replacement is on its day, and the planner's pins: first as a priced preview, and then for good."""

from datetime import datetime
from typing import Annotated, Literal

import polars as pl
from fastapi import APIRouter, Form, HTTPException, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from data.events.pins import DatedPin, read_pins
from data.results.times import on_wall_clock
from rotable.web.rendering import link
from rotable.web.routes.events import MOST_CHANGES, soundness
from rotable.web.site import Posted, Row, Visit, Visiting, needs
from tasks.services.explain import explain_published
from tasks.services.pinning import StalePreview, accept_pins, preview_pins
from tasks.services.worker import preload

router = APIRouter()

SOLVING = ("tasks.services.pinning", "models.solver.preloaded")
TERMS = {
    "spend": "Spend",
    "occasion_cost": "Occasions",
    "life_lost": "Life thrown away",
    "maintenance_cost": "Maintenance cost",
    "shortage_risk": "Shortage risk",
    "objective": "Objective",
}
OUTDATED = "The plan or its pins have changed meanwhile, so nothing was done. Preview it again."


class PinChange(BaseModel):
    """What the planner asks for. The times are the starts of steps."""

    plan_id: int
    """The plan that the planner was looking at."""
    action: Literal["pin", "forbid", "undo"]
    pin: str = ""
    """The id of the pin to undo."""
    system: str = ""
    type: str = ""
    position: str = ""
    serial: str = ""
    day: datetime | None = None
    until: datetime | None = None
    """The last day of a ban."""

    def as_pin(self, visit: Visit) -> DatedPin:
        """Return the pin to set or to take away. It raises HTTPException if there can be no such pin."""
        if self.action == "undo":
            for pin in read_pins(visit.site.store.folder):
                if pin.id == self.pin:
                    return pin
            raise HTTPException(404, "That pin has been undone already.")
        place = self.system, self.type, self.position
        if self.serial not in (stay["serial"] for stay in _stays(visit, *place)):
            raise HTTPException(422, f"{self.serial} is not at that position of {self.system} in this plan.")
        windows = [row["start"] for row in visit.rows("windows", system=self.system, step=visit.plan["step"])]
        if self.day is None or self.day not in windows or (self.until or self.day) not in windows:
            raise HTTPException(422, f"{self.system} has no window on that day.")
        if self.action == "pin":
            return DatedPin(*place, self.day, "replace", visit.user.name, self.serial, made=visit.now)
        first, last = sorted((self.day, self.until or self.day))
        return DatedPin(*place, first, "keep", visit.user.name, self.serial, last, visit.now)


def _stays(visit: Visit, system: str, type: str, position: str) -> list[Row]:
    return visit.rows("stays", system=system, type=type, position=position, step=visit.plan["step"])


@router.get("/pins")
def all_pins(visit: Visiting) -> Response:
    """List every pin, those that have lapsed first."""
    return visit.page("pins", pins=visit.plan and visit.rows("pins"))


@router.get("/pin")
def pin_form(
    visit: Visiting, system: str, type: str, position: str, serial: str = "", step: int = 0
) -> Response:
    """Show the stay of `serial` that ends nearest to `step`, so that the page follows it when it moves."""
    if not (stays := _stays(visit, system, type, position)):
        raise HTTPException(404, f"{system} has no {type} at position {position}.")
    stay = min(stays, key=lambda each: (each["serial"] != serial, abs(each["end_step"] - step)))
    if visit.user.may("planner"):
        # The solver loads while the planner chooses.
        preload([visit.site.worker], SOLVING)
    place = {"system": system, "type": type, "position": position}
    return visit.page(
        "pin",
        place=place,
        stay=stay,
        windows=visit.rows("windows", system=system, step=visit.plan["step"]),
        pins=[
            pin
            for pin in visit.rows("pins")
            if (pin["system"], pin["type"], pin["position"] or position) == (system, type, position)
        ],
    )


@router.get("/why")
def why(visit: Visiting, type: str, serial: str, step: int) -> Response:
    """Give the reasons for one replacement's day and the workscope after it, and the price of other days."""
    site = visit.site
    explanation = visit.remembered(
        ("why", type, serial),
        lambda: site.worker.call(explain_published, site.folder, site.store.folder, serial, type),
    )
    own = (row for row in explanation.replacements if (row["serial_out"], row["step"]) == (serial, step))
    later_visits = (row for row in explanation.repairs if row["step"] >= step)
    return visit.page(
        "why",
        serial=serial,
        outlook=explanation.message,
        replacement=next(own, None),
        repair=next(later_visits, None),
    )


@router.post("/pin/preview", dependencies=[needs("planner")])
def preview(visit: Visiting, form: Posted, change: Annotated[PinChange, Form()]) -> Response:
    """Price a change of pins. Nothing is published, so dropping it is simply not accepting it."""
    if change.plan_id != visit.plan["plan_id"]:
        return visit.page("refusal", 409, detail=OUTDATED, outdated=True)
    site, pin, zone = visit.site, change.as_pin(visit), visit.plan["present"].tzinfo
    asked = pin._replace(rule=None) if change.action == "undo" else pin
    found = site.worker.call(preview_pins, site.folder, site.store.folder, [asked])
    shown = pin._replace(date=pin.date.astimezone(zone), until=pin.until and pin.until.astimezone(zone))
    wish = {"pin": shown, "undoing": change.action == "undo", "obstacles": found.obstacles}
    if found.after is None:
        return visit.page("preview", **wish)
    before, after = found.before.summary, found.after.summary
    changes = on_wall_clock(found.after["plan_changes"], after["timezone"])
    return visit.page(
        "preview",
        **wish,
        terms=[
            (words, before[name], after[name]) for name, words in TERMS.items() if before[name] or after[name]
        ],
        spend=(after["spend"] or 0.0) - (before["spend"] or 0.0),
        objective=after["objective"] - before["objective"],
        other_saving=found.other_saving,
        changes=changes.sort(pl.col("what") != "replacement", maintain_order=True).to_dicts(),
        violations=found.after["violations"]["message"].to_list(),
        token=found.token,
    )


@router.post("/pin/accept", dependencies=[needs("planner")])
def accept(visit: Visiting, form: Posted, token: Annotated[str, Form()]) -> Response:
    """Have the reschedule that follows put the previewed plan in force."""
    last_run = visit.plan and visit.rows("runs")[0]["run_id"]
    try:
        with visit.site.pinning:
            call = accept_pins(visit.site.store.folder, token)
    except StalePreview:
        return visit.page("refusal", 409, detail=OUTDATED, outdated=True)
    return RedirectResponse(link("/pin/outcome", call=call.stem, after=last_run), 303)


@router.get("/pin/outcome")
def outcome(visit: Visiting, call: str, after: int) -> Response:
    """Show what the first run `after` an acceptance changed. The page asks again until there is one."""
    run = next((row["run_id"] for row in visit.rows("run_after", run=after)), None)
    waits = run is None or call in (path.stem for path in visit.site.inbox.waiting())
    changes = [] if waits else visit.rows("changes", run=run, event="", rows=MOST_CHANGES, page=1)
    return visit.page(
        "outcome",
        subject="The pins are changed",
        outcome="queued" if waits else "applied",
        event=None,
        changes=changes,
        **soundness(visit),
    )
