"""Events as they are sent: a table or JSON, with dates."""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from data.reading import read_table
from data.reading.source import Unreadable, read_bytes
from data.settings import Settings
from data.time.calendar import INSTANT, Calendar
from data.time.units import DAY, HOUR, duration
from expectations import description
from expectations.description import Column, Table
from expectations.findings import Finding, InputError, Severity, did_you_mean, error, errors_in
from models.rolling.events import Event, Kind

Record = dict[str, Any]

LONGEST_REPAIR = 3660 * DAY
JSON_FILES = (".json", ".jsonl", ".ndjson")
NEEDS = dict.fromkeys(Kind, ("serial",)) | {
    Kind.REPAIR_ESTIMATE: ("serial", "repair_time"),
    Kind.REPLACED: ("serial", "serial_in"),
    Kind.RECEIVED: ("serial", "type"),
    Kind.CAPACITY: ("lines", "until"),
}
EVENTS = Table(
    "events",
    "What the fleet and the workshops report.",
    (
        Column("id", description.Kind.TEXT, "The sender's name for the event.", required=True),
        Column("at", description.Kind.TIME, "When it happened.", required=True),
        Column("kind", description.Kind.TEXT, "What happened.", required=True),
        Column("serial", description.Kind.TEXT, "The component.", aliases=("serial_out",)),
        Column("type", description.Kind.TEXT, "Its type, if it is new or its serial is ambiguous."),
        Column("serial_in", description.Kind.TEXT, "The component that went on."),
        Column("repair_time", description.Kind.DURATION, "The estimate for the whole repair."),
        Column("lines", description.Kind.COUNT, "The number of lines."),
        Column("from", description.Kind.TIME, "From when that number holds; default: at."),
        Column("until", description.Kind.END, "Until when it holds."),
        Column("workshop", description.Kind.TEXT, "The workshop; default: the first, or the planned one."),
    ),
)


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("is not text")
    return printable(str(value).strip())


def printable(text: str) -> str:
    """JSON can hold halves of characters, which nothing can store."""
    return text.encode(errors="replace").decode()


Text = Annotated[str, BeforeValidator(_text)]


class DatedEvent(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: Text
    at: datetime
    kind: Kind
    serial: Text | None = None
    type: Text | None = None
    serial_in: Text | None = None
    repair_time: timedelta | None = None
    lines: int | None = Field(None, ge=0, le=1_000_000)
    since: datetime | None = Field(None, alias="from")
    until: datetime | None = None
    workshop: Text | None = None

    @classmethod
    def parse(cls, record: Mapping[str, object], settings: Settings) -> Self:
        """Raises ValidationError."""
        given = {key: value for key, value in record.items() if value is not None and str(value).strip()}
        return cls.model_validate(given, context=settings.horizon.zone)

    @field_validator("kind", mode="before")
    @classmethod
    def _kind(cls, value: object) -> str:
        word = "_".join(str(value).casefold().replace("-", " ").split())
        if word not in NEEDS:
            raise ValueError(
                f"is not a kind of event{did_you_mean(word, map(str, Kind)) or ': use ' + ', '.join(Kind)}"
            )
        return word

    @field_validator("at", "since", "until", mode="before")
    @classmethod
    def _time(cls, value: object, field: ValidationInfo) -> datetime:
        text = str(value).strip()
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise ValueError("is not a time: write it as in 2027-03-04 or 2027-03-04T09:30") from None
        if not 1900 <= moment.year <= 2200:
            raise ValueError("is not between the years 1900 and 2200")
        if field.field_name == "until" and len(text) <= len(str(date.max)):
            moment = datetime.combine(moment.date() + DAY, time())
        return (moment if moment.tzinfo else moment.replace(tzinfo=field.context)).astimezone(UTC)

    @field_validator("repair_time", mode="before")
    @classmethod
    def _duration(cls, value: object) -> timedelta:
        length = value if isinstance(value, timedelta) else duration(str(value))
        if not timedelta(0) < length <= LONGEST_REPAIR:
            raise ValueError(f"is not above 0 and at most {LONGEST_REPAIR.days} days")
        return length

    @field_serializer("repair_time")
    def _written(self, length: timedelta | None) -> str | None:
        units = ((DAY, "d"), (HOUR, "h"), (timedelta(seconds=1), "s"))
        return next((f"{length // unit}{name}" for unit, name in units if length and not length % unit), None)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if missing := [name for name in NEEDS[self.kind] if getattr(self, name) is None]:
            raise ValueError(f"{self.kind} needs {' and '.join(missing)}")
        if self.kind is Kind.CAPACITY and self.until and self.until <= (self.since or self.at):
            raise ValueError(f"until is not after {'from' if self.since else 'at'}")
        return self

    @property
    def record(self) -> Record:
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def in_steps(self, calendar: Calendar, register_time: datetime) -> Event:
        first = calendar.step_of(self.since or self.at)
        return Event(
            self.id,
            calendar.step_of(self.at),
            self.kind,
            serial=self.serial or "",
            type=self.type,
            serial_in=self.serial_in or "",
            repair_time=calendar.steps_in(self.repair_time or timedelta(0), "up"),
            lines=self.lines or 0,
            during=range(first, calendar.step_of(self.until - INSTANT) + 1) if self.until else range(0),
            workshop=self.workshop,
            before_register=self.at < register_time,
        )


def faults(invalid: ValidationError, file: str, row: int | None = None) -> Iterator[Finding]:
    for each in invalid.errors():
        column = str(each["loc"][0]) if each["loc"] else None
        missing = each["type"] == "missing"
        value = None if missing or column is None else printable(str(each["input"]))
        message = "is missing" if missing else each["msg"].removeprefix("Value error, ")
        yield Finding(Severity.ERROR, file, row, column, value, message, "event")


def read_events(path: Path, settings: Settings, strict: bool = True) -> list[Record]:
    """Records that JSON can hold. Unless `strict`, one that is not an event says why under "unreadable"."""
    is_json = path.suffix.casefold() in JSON_FILES
    rows, findings = _json_rows(path) if is_json else _table_rows(path, settings)
    records = []
    for row, given in rows.items():
        own = [finding for finding in findings if finding.row == row]
        if not own:
            try:
                records.append(DatedEvent.parse(given, settings).record)
                continue
            except ValidationError as invalid:
                own = list(faults(invalid, path.name, row))
                findings += own
        name = printable(str(given.get("id") or f"{path.name}, row {row}"))
        records.append({"id": name, "unreadable": "; ".join(map(str, own))})
    if findings and (strict or any(finding.row not in rows for finding in findings)):
        raise InputError(sorted(findings, key=lambda finding: finding.row or 0))
    return records


def _table_rows(path: Path, settings: Settings) -> tuple[dict[int, Record], list[Finding]]:
    sheet = read_table(path, EVENTS, settings, strict=False)
    return {each.pop("row"): each for each in sheet.frame.to_dicts()}, errors_in(sheet.findings)


def _json_rows(path: Path) -> tuple[dict[int, Record], list[Finding]]:
    """One object, a list of them, a list under "events", or one object a line."""
    try:
        content = read_bytes(path)
        text = content.decode(json.detect_encoding(content)).strip()
        found: list[Any] = []
        end = 0
        while end < len(text):
            value, end = _DECODER.raw_decode(text, end)
            value = value.get("events", value) if isinstance(value, dict) else value
            found += value if isinstance(value, list) else [value]
            while text[end : end + 1].isspace():
                end += 1
    except Unreadable as fault:
        return {}, [error(path.name, str(fault), "readable")]
    except (ValueError, RecursionError) as fault:
        return {}, [error(path.name, f"is not JSON: {fault}", "readable")]
    rows = dict(enumerate(found, start=1))
    others = [row for row, each in rows.items() if not isinstance(each, dict)]
    message = "is not an object with id, at and kind"
    return rows | {row: {} for row in others}, [error(path.name, message, "event", row) for row in others]


# Numbers are kept as written, since a serial such as 12E4 is text.
_DECODER = json.JSONDecoder(parse_float=str)
