"""The pages that anyone who is signed in may see."""

from datetime import datetime, time
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response

from data.reports.notices import UNCONFIRMED, Notice, read_notices
from rotable.web.cards import CrewList
from rotable.web.routes.health import ills
from rotable.web.site import Visit, Visiting

router = APIRouter()

PAGE = 100
"""Rows of a long list: what a phone draws at once."""
Page = Annotated[int, Query(ge=1, le=100_000)]
TOLD_BY_NOTICES = ("run failed", "no plan", "unsound", "stale")
DOCUMENTS = {
    "report.html": "text/html",
    "plan.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "today.ics": "text/calendar",
}
# The report's own scripts run, but as if on another site, with no cookie and no network.
REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


def notices_of(visit: Visit) -> list[Notice]:
    """Return the notices. A plan grows stale by the clock, so they are read again each quarter of an hour."""
    if visit.edition is None:
        return []
    plan = visit.plan_if_any
    present = visit.now if plan and plan["is_under_way"] else None
    return visit.remembered(
        ("notices", visit.now.timestamp() // 900),
        lambda: read_notices(visit.connection, present, rejections=False),
    )


@router.get("/")
def today(
    visit: Visiting,
    days: Annotated[int, Query(ge=1, le=14)] = 1,
    crew: Literal["hangar", "stores", "workshop"] = "hangar",
) -> Response:
    """Show one crew's list."""
    present = visit.plan["present"]
    midnight = datetime.combine(present.date(), time(), present.tzinfo)
    return visit.page(
        "today",
        days=days,
        crew=crew,
        cards=CrewList(visit).cards(crew, days),
        # The cards say which work is unconfirmed, and a phone has no room to say it twice.
        notices=[each for each in notices_of(visit) if each.tone != "good" and each.headline != UNCONFIRMED],
        calendar_key=visit.site.gate.users.calendar_key(visit.user),
        unsettled=visit.rows("unsettled"),
        reported=visit.rows("events", serial=None, since=midnight, rows=20),
    )


@router.get("/plan")
def plan(visit: Visiting, find: str = "", page: Page = 1) -> Response:
    """Show the plan's figures, replacements, orders and discards."""
    rows = visit.rows("replacements", step=visit.plan["step"], find=find.strip(), rows=PAGE, page=page)
    ahead = {name: visit.rows(name, step=visit.plan["step"]) for name in ("orders", "discards")}
    more = ahead | {
        "violations": visit.rows("violations"),
        "notices": notices_of(visit),
        "unsettled": visit.rows("unsettled"),
    }
    return visit.page("plan", replacements=rows, find=find, page=page, size=PAGE, **more)


@router.get("/changes")
def changes(visit: Visiting, page: Page = 1) -> Response:
    """Show what each plan changed, the newest first."""
    rows = visit.plan and visit.rows("changes", run=None, event=None, rows=PAGE, page=page)
    return visit.page("changes", changes=rows, page=page, size=PAGE)


@router.get("/systems")
def systems(visit: Visiting) -> Response:
    """Show each system and its next work."""
    return visit.page("systems", systems=visit.rows("systems", step=visit.plan["step"]))


@router.get("/system")
def system(visit: Visiting, name: str) -> Response:
    """Show what is on one system, and when each comes off."""
    if not (positions := visit.rows("positions", system=name, step=visit.plan["step"])):
        raise HTTPException(404, f"There is no system {name} with components.")
    return visit.page("system", name=name, positions=positions)


@router.get("/serial")
def serial(visit: Visiting, name: str, type: str | None = None) -> Response:
    """Show one component's past and future, and the events about it."""
    history = visit.plan and visit.rows("history", serial=name.strip(), type=type)
    events = visit.rows("events", serial=name.strip(), since=None, rows=PAGE)
    visits = {row["start"]: row["tasks"] for row in visit.rows("visits", serial=name.strip())}
    if not history and not events:
        raise HTTPException(404, f"No component has the serial {name}.")
    return visit.page("serial", name=name, history=history, events=events, visits=visits)


@router.get("/health")
def health(visit: Visiting) -> Response:
    """Show what runs now and next, the last runs and events, and what is wrong with the input."""
    site, runs = visit.site, visit.rows("runs")
    zone = visit.plan_if_any["present"].tzinfo if visit.plan_if_any else None
    running, next_night = site.store.running(), visit.request.app.state.vitals.next_night
    last_failed = runs[0]["started_at"] if runs and runs[0]["status"] == "failed" else None
    last_change = max(each.stat().st_mtime for each in site.folder.iterdir() if each.is_file())
    return visit.page(
        "health",
        notices=notices_of(visit),
        ills=[sentence for name, sentence in ills(visit).items() if name not in TOLD_BY_NOTICES],
        running=running and {**running, "started_at": running["started_at"].astimezone(zone)},
        next_night=next_night and next_night.astimezone(zone),
        is_called_for=site.inbox.plan_call.exists(),
        files_changed=last_failed is not None and last_change > last_failed.timestamp(),
        waiting=len(visit.queued()),
        runs=runs,
        findings=visit.rows("findings"),
        events=visit.rows("events", serial=None, since=None, rows=30),
    )


@router.get("/files/{name}")
def document(visit: Visiting, name: str) -> Response:
    """Send a published file. It is read whole, as the next run may replace it at any moment."""
    path = visit.site.store.folder / name
    if name not in DOCUMENTS or not path.is_file():
        raise HTTPException(404, f"{name} is not published.")
    return Response(path.read_bytes(), 200, {"Content-Security-Policy": REPORT_POLICY}, DOCUMENTS[name])
