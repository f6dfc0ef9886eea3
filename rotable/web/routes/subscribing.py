"""The calendar, at an address that a calendar program can subscribe to."""

from fastapi import APIRouter, HTTPException, Response

from rotable.web.routes.reading import document
from rotable.web.site import Visiting

router = APIRouter()


@router.api_route("/calendar.ics", methods=["GET", "HEAD"])
def calendar(visit: Visiting, key: str = "") -> Response:
    """Calendar programs cannot sign in, so the address itself holds a key that opens only the calendar."""
    if not visit.site.gate.users.has_calendar_key(key):
        raise HTTPException(404, "No calendar has this address. Copy it again from the page Today.")
    return document(visit, "today.ics")
