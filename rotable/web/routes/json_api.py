"""The same for other systems, as JSON."""

import json
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.security import HTTPBearer
from pydantic import BaseModel

from data.assembly.load import read_settings
from data.events.files import EVENTS, read_events
from data.events.log import ReusedId
from data.events.records import TOTAL, printable
from data.results.times import as_iso
from data.store.layout import STORED
from expectations.findings import Finding, InputError, errors_in
from expectations.meters import BUILT_IN
from models.domain.events import Kind
from rotable.web.site import Visit, Visiting, needs
from tasks.services.reporting import record_events

router = APIRouter()
# It only describes the token in OpenAPI: the guard has checked it by now.
_TOKEN = Depends(HTTPBearer(auto_error=False))

PLAN_LISTS = ("replacements", "repairs", "violations", "plan_changes")
_JSON_TYPES = {"integer": "integer", "number": "number", "boolean": "boolean"}


class Receipt(BaseModel):
    """What has become of an event so far."""

    id: str
    status: str
    """queued; and after a run, applied, rejected, superseded, withdrawn or waiting (for its time)."""
    reason: str | None = None
    run_id: int | None = None

    model_config = {"use_attribute_docstrings": True}


class Receipts(BaseModel):
    """One for each event sent, in order."""

    events: list[Receipt]
    warnings: list[str]


class Refusal(BaseModel):
    """Why a request was not carried out."""

    detail: str


class FieldFault(BaseModel):
    """What is wrong with one field of one record."""

    loc: list[str | int]
    msg: str
    type: str


class FieldFaults(BaseModel):
    """All that is wrong with the records."""

    detail: list[FieldFault]


_REFUSALS = {
    400: "The host name is not one of this server's.",
    401: "The token is missing or wrong.",
    403: "The user's role does not allow it, or another site sent it.",
    409: "Nothing is recorded: an id is known with other content.",
    413: "The request is larger than 1 MB.",
    429: "Too many wrong tokens came from this address.",
    503: "The store or the fleet's settings cannot be read or written.",
}


def _refusals(*more: int, missing: str | None = None) -> dict[int | str, dict[str, Any]]:
    """Describes the statuses that any request can get, and those in `more`."""
    reasons = {status: _REFUSALS[status] for status in (400, 401, 429, 503, *more)} | (
        {404: missing} if missing else {}
    )
    return {status: {"model": Refusal, "description": reasons[status]} for status in sorted(reasons)}


def _as_json(schema: dict[str, Any]) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": schema}}}


def _row_schema(table: str, **more: object) -> dict[str, Any]:
    columns = {
        name: {"type": [_JSON_TYPES.get(column.kind, "string"), "null"], "description": column.about}
        for name, column in STORED[table].columns.items()
    }
    return {"type": "object", "properties": columns | more}


def _event_schema() -> dict[str, Any]:
    fields: dict[str, Any] = {
        column.name: {"type": ["string", "number", "null"], "description": column.meaning}
        for column in EVENTS.columns
    }
    for meter in BUILT_IN:
        meanings = {
            meter: f"A part's {meter} since its repair, or a system's in all.",
            TOTAL + meter: f"The {meter} since new.",
        }
        fields |= {
            name: {"type": ["string", "number", "null"], "description": text}
            for name, text in meanings.items()
        }
    fields["kind"] |= {"type": "string", "enum": list(Kind)}
    own_meter = "A reading of a meter that the fleet declares, under its name or as total_ and its name."
    one = {
        "type": "object",
        "required": ["id", "at", "kind"],
        "properties": fields,
        "additionalProperties": {"type": ["string", "number", "null"], "description": own_meter},
    }
    return {"oneOf": [one, {"type": "array", "items": one}]}


async def _records(request: Request) -> list[Any]:
    try:
        # Numbers are kept as written, since a serial such as 12E4 is text.
        sent = json.loads(await request.body(), parse_float=str)
    except (ValueError, RecursionError) as fault:
        raise HTTPException(
            422, [{"loc": ["body"], "msg": f"is not JSON: {fault}", "type": "json"}]
        ) from None
    sent = sent.get("events", sent) if isinstance(sent, dict) else sent
    return sent if isinstance(sent, list) else [sent]


@router.post(
    "/api/events",
    status_code=202,
    dependencies=[_TOKEN, needs("reporter")],
    openapi_extra={"requestBody": {"required": True, **_as_json(_event_schema())}},
    responses={
        **_refusals(403, 409, 413),
        422: {
            "model": FieldFaults,
            "description": "Nothing is recorded. Each `loc` has the record's index and the field.",
        },
    },
)
def send_events(visit: Visiting, sent: Annotated[list[Any], Depends(_records)]) -> Receipts:
    """Records one event or a list. They are on the disk before the answer, and an id counts only once."""
    settings = read_settings(visit.site.folder)
    warnings: list[Finding] = []
    try:
        records = read_events(sent, settings, warnings=warnings)
    except InputError as refusal:
        faults = [
            {
                "loc": ["body", (each.row or 1) - 1, *filter(None, [each.column])],
                "msg": each.message,
                "type": "event",
            }
            for each in errors_in(refusal.findings)
        ]
        raise HTTPException(422, faults) from None
    known = _stored(visit, [each["id"] for each in records])
    try:
        record_events(
            visit.site.store.folder, [each | {"sender": visit.user.name} for each in records], settings
        )
    except ReusedId as refusal:
        raise HTTPException(409, str(refusal)) from None
    receipts = [known.get(each["id"]) or Receipt(id=each["id"], status="queued") for each in records]
    return Receipts(events=receipts, warnings=[*map(str, warnings)])


@router.get("/api/events/{id:path}", dependencies=[_TOKEN], responses=_refusals(missing="It was never sent."))
def read_event(visit: Visiting, id: str) -> Receipt:
    """Says what has become of an event."""
    # The inbox is read first, as a run removes an event from it only once the store has it.
    waiting = {each.get("id") for delivery in visit.site.inbox.deliveries() for each in delivery.records}
    if receipt := _stored(visit, [printable(id)]).get(id):
        return receipt
    if id not in waiting:
        raise HTTPException(404, "No event has this id.")
    return Receipt(id=id, status="queued")


def _stored(visit: Visit, ids: list[str]) -> dict[str, Receipt]:
    def read() -> dict[str, Receipt]:
        query = "select id, status, reason, run_id from events where id in (select unnest(?::varchar[]))"
        return {
            row["id"]: Receipt(**row) for row in visit.connection.sql(query, params=[ids]).pl().to_dicts()
        }

    edition = visit.site.store.edition()
    return visit.remembered(("receipts", edition, *ids), read) if edition else {}


_PLAN = _row_schema("plans", **{name: {"type": "array", "items": _row_schema(name)} for name in PLAN_LISTS})


@router.get(
    "/api/plan",
    dependencies=[_TOKEN],
    responses={200: _as_json(_PLAN), **_refusals(missing="There is no plan yet.")},
)
def read_plan(visit: Visiting) -> Response:
    """The plan in force: its summary, and its lists. Times are ISO 8601 in the fleet's zone."""

    def table(view: str) -> pl.DataFrame:
        return as_iso(visit.connection.table(view).pl(), visit.plan["timezone"])

    def whole() -> str:
        lists = (f'"{name}":{table(f"current_{name}").write_json()}' for name in visit.plan and PLAN_LISTS)
        inner = ",".join(lists)
        return f"{table('current_plan').write_json()[1:-2]},{inner}}}"

    return Response(visit.remembered("whole plan", whole), media_type="application/json")
