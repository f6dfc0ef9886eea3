"""One event as it is sent, with dates, and its checks."""

from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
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

from data.settings.schema import Settings
from data.time.calendar import INSTANT, Calendar
from data.time.units import DAY, HOUR, duration
from expectations.findings import Finding, Severity, did_you_mean
from models.domain.events import Event, Kind

Record = dict[str, Any]

LONGEST_REPAIR = 3660 * DAY
NEEDS = dict.fromkeys(Kind, ("serial",)) | {
    Kind.REPLACED: ("serial", "serial_in"),
    Kind.RECEIVED: ("serial", "type"),
    Kind.CAPACITY: ("lines", "until"),
    Kind.READING: (),
    Kind.METER_CHANGED: (),
    Kind.WITHDRAW: ("event",),
}
ONLY_FOR = {"event": Kind.WITHDRAW, "serviceable": Kind.REPLACED, "tasks": Kind.REPAIR_DONE}
"""The fields whose news would be lost on any other kind."""
READINGS = (Kind.READING, Kind.METER_CHANGED)
METERED = (Kind.REPAIR_DONE, Kind.RECEIVED, *READINGS)
TOTAL = "total_"
NEW_ID = "give this one a new id, and withdraw the other if it was wrong"


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("is not text")
    return printable(str(value).strip())


def printable(text: str) -> str:
    """JSON can hold halves of characters, which nothing can store."""
    return text.encode(errors="replace").decode()


def kind_word(value: object) -> str:
    """Write a kind such as "Repair done" in the way that `Kind` does."""
    return "_".join(str(value).casefold().replace("-", " ").split())


Text = Annotated[str, BeforeValidator(_text)]


def _amount(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("is not a number")
    return duration(value, HOUR) / HOUR if isinstance(value, str) and ":" in value else value


Amount = Annotated[float, BeforeValidator(_amount), Field(ge=0, le=1e12, allow_inf_nan=False)]


class DatedEvent(BaseModel):
    """An event in dates and durations, checked on its own. `in_steps` gives the one that is applied."""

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
    system: Text | None = None
    sender: Text | None = None
    event: Text | None = None
    serviceable: bool | None = None
    tasks: str | None = Field(None, max_length=10_000)
    """The names of a finished repair's tasks, separated by semicolons."""
    readings: dict[str, Amount] = Field(default_factory=dict, exclude=True)
    """They go by their columns: a meter's name, or total_ and its name."""

    @classmethod
    def parse(cls, record: Mapping[str, object], settings: Settings) -> Self:
        """Read a record, or raise ValidationError."""
        given = {key: value for key, value in record.items() if value is not None and str(value).strip()}
        columns = [prefix + meter for meter in settings.meters.all for prefix in ("", TOTAL)]
        given["readings"] = {column: given[column] for column in columns if column in given}
        return cls.model_validate(given, context=settings.horizon.zone)

    @field_validator("kind", mode="before")
    @classmethod
    def _kind(cls, value: object) -> str:
        word = kind_word(value)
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

    @field_validator("serviceable")
    @classmethod
    def _only_if_so(cls, value: bool | None) -> bool | None:
        """A column that says "no" in every other row must not change those events."""
        return value or None

    @field_validator("tasks", mode="before")
    @classmethod
    def _task_names(cls, value: object) -> str | None:
        names = value if isinstance(value, list) else str(value).split(";")
        return ";".join(sorted({_text(name) for name in names} - {""})) or None

    @field_validator("readings", mode="before")
    @classmethod
    def _of_use(cls, given: Record, field: ValidationInfo) -> Record:
        """Other kinds pass over the use since repair, but not a total, which counts against a life limit."""
        metered = field.data.get("kind") in METERED
        return {column: value for column, value in given.items() if metered or column.startswith(TOTAL)}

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
        if self.kind is Kind.REPAIR_ESTIMATE and not (self.repair_time or self.until):
            raise ValueError("repair_estimate needs repair_time, or until for the day on which it finishes")
        if self.kind is Kind.REPAIR_ESTIMATE and self.until and self.until <= self.at:
            raise ValueError("until is not after at; if the repair is over, send repair_done")
        if self.kind in READINGS and bool(self.serial) == bool(self.system):
            raise ValueError(f"{self.kind} needs either serial or system")
        if self.kind in READINGS and not self.readings:
            raise ValueError(f"{self.kind} needs hours, cycles or another of the fleet's meters")
        for name, kind in ONLY_FOR.items():
            if getattr(self, name) is not None and self.kind is not kind:
                raise ValueError(f"{self.kind} takes no {name}; only {kind} does")
        if self.readings and self.kind not in METERED:
            raise ValueError(f"{self.kind} takes no {' or '.join(self.readings)}; send that as a reading")
        return self

    @property
    def record(self) -> Record:
        """Return it as JSON, which `parse` reads back."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True) | self.readings

    @property
    def content(self) -> Record:
        """Return what it reports. Who passes it on makes no difference."""
        return {name: value for name, value in self.record.items() if name not in ("id", "sender")}

    def in_steps(self, calendar: Calendar, register_time: datetime) -> Event:
        """Put it on a calendar's grid. A system has only running totals, which may be in either column."""
        total = {
            key.removeprefix(TOTAL): value for key, value in self.readings.items() if key.startswith(TOTAL)
        }
        meters = {key: value for key, value in self.readings.items() if not key.startswith(TOTAL)}
        of_system = self.kind in READINGS and not self.serial
        if of_system:
            meters, total = meters | total, {}
        first = calendar.step_of(self.since or self.at)
        during = range(first, calendar.step_of(self.until - INSTANT) + 1) if self.until else range(0)
        return Event(
            self.id,
            calendar.step_of(self.at),
            self.kind,
            serial=self.serial or "",
            type=self.type,
            serial_in=self.serial_in or "",
            repair_time=calendar.steps_in(self.repair_time or timedelta(0), "up"),
            lines=self.lines or 0,
            during=during,
            workshop=self.workshop,
            before_register=self.at < register_time,
            system=(self.system or "") if of_system else "",
            meters=meters,
            total=total,
            serviceable=bool(self.serviceable),
            tasks=tuple(self.tasks.split(";")) if self.tasks else (),
        )


def faults(invalid: ValidationError, file: str, row: int | None = None) -> Iterator[Finding]:
    """Turn an invalid event's errors into findings."""
    for each in invalid.errors():
        column = str(each["loc"][-1]) if each["loc"] else None
        missing = each["type"] == "missing"
        value = None if missing or column is None else printable(str(each["input"]))
        message = "is missing" if missing else each["msg"].removeprefix("Value error, ")
        yield Finding(Severity.ERROR, file, row, column, value, message, "event")
