"""`fleet.toml`."""

import re
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from itertools import product
from typing import Annotated, Literal
from urllib.parse import parse_qs, urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from data.settings import size_limits
from data.settings.fields import Count, Duration, OneOrMore, Section, Zone
from data.settings.sources import Files as Files
from data.settings.sources import FileSettings
from data.settings.store import Retention
from data.time.calendar import Calendar
from data.time.closures import Closures
from data.time.units import DAY, UNITS, months_in
from expectations.meters import BUILT_IN
from expectations.tables import tables_for
from models.domain.problem import Contract
from models.domain.scenario import Scenario


def iso_time(value: object) -> datetime:
    """A time as ISO 8601 writes it. Raises ValueError."""
    try:
        moment = datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError("is not a date: write it as in 2027-03-01") from None
    if not 1900 <= moment.year <= 2200:
        raise ValueError("is not between the years 1900 and 2200")
    return moment


def _scheduler(address: str) -> str:
    match = re.fullmatch(r"(?:(?:tcp|tls)://)?[^\s/]+:(\d{1,5})", address)
    if not match or int(match[1]) > 65535:
        raise ValueError("is not a Dask scheduler's address such as tcp://127.0.0.1:8786")
    return address


def _closed(entries: tuple[date | str, ...]) -> tuple[date | str, ...]:
    Closures.parse(entries)
    return entries


def _step(step: timedelta) -> timedelta:
    if not timedelta(minutes=1) <= step <= 366 * DAY:
        raise ValueError("is not between 1 minute and 366 days")
    if months_in(step):
        raise ValueError("is in months or years, which vary in length; use hours, days or weeks")
    return step


def _meters(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if not re.fullmatch(r"[^\W\d_]\w{0,29}", name):
            raise ValueError(f"has {name!r}, but a meter's name is one word, such as km or apu_hours")
        if name.casefold() in UNITS and name != "hours":
            raise ValueError(f"has {name!r}, which is a unit of time")
    for table in tables_for(tuple(dict.fromkeys((*BUILT_IN, *names)))):
        columns = Counter(["row", *(column.name.casefold() for column in table.columns)])
        if doubled := [name for name, count in columns.items() if count > 1]:
            raise ValueError(f"would give {table.name} a second column {doubled[0]}; use another name")
    return names


def _database(url: str) -> str:
    parts = urlsplit(url)
    if parts.password is not None or "password" in parse_qs(parts.query.casefold()):
        raise ValueError("holds a password; leave it out, and set PGPASSWORD")
    if parts.scheme not in ("postgresql", "postgres"):
        raise ValueError("is not an address such as postgresql://planner@localhost/fleet")
    return url


class Horizon(Section):
    """The steps that are planned."""

    start: Annotated[datetime, BeforeValidator(iso_time)] | None = None
    step: Annotated[Duration, AfterValidator(_step)] = DAY
    steps: int = Field(default=42, ge=1, le=size_limits.STEPS, strict=True)
    timezone: Zone = "UTC"
    min_window: Duration | None = None
    look_ahead: Annotated[Duration, Field(le=3660 * DAY)] | None = None
    """How far past the horizon a plan looks. With None, the fleet's checks and repair times decide."""
    end_cost: bool | Literal["life"] | None = None
    """None prices by life the types that have no rows in `interval_costs`."""

    @property
    def zone(self) -> ZoneInfo:
        """The fleet's time zone."""
        return ZoneInfo(self.timezone)

    def localised(self, moment: datetime) -> datetime:
        """A time written without a zone is in the fleet's."""
        return moment.astimezone(self.zone) if moment.tzinfo else moment.replace(tzinfo=self.zone)

    def calendar(self, now: datetime | None = None) -> Calendar:
        """Return the calendar that begins at `start`, or else on the day that holds `now`."""
        today = (now or datetime.now(UTC)).astimezone(self.zone).date()
        start = self.start or datetime.combine(today, time())
        return Calendar(self.localised(start), self.step, self.steps, self.zone)


class WorkshopSettings(Section):
    """The one workshop of a fleet that has no table of them, and the defaults of one that has."""

    lines: Count | None = None
    closed: Annotated[tuple[date | str, ...], OneOrMore, AfterValidator(_closed)] = ()
    room_for_failures: bool = True
    """Hold back the lines that unscheduled removals are expected to take in each own workshop."""
    overrun_chance: float = Field(default=0.0, ge=0, le=1)
    """That a repair, at any workshop, takes longer than stated. Plans then keep spares in hand for it."""


class Meters(Section):
    """What the fleet counts beside hours and cycles."""

    names: Annotated[tuple[str, ...], OneOrMore, AfterValidator(_meters)] = ()

    @property
    def all(self) -> tuple[str, ...]:
        """The names of all meters, including hours and cycles, which every fleet has."""
        return tuple(dict.fromkeys((*BUILT_IN, *self.names)))


class Publish(Section):
    """Where results go beside the store."""

    database: Annotated[str, AfterValidator(_database)] | None = None


class Hangar(Section):
    """Where systems are worked on."""

    slots: Count | None = None


class PlanSettings(Section):
    """The plan that is published as current."""

    contract: Contract = Contract.AVAILABILITY
    weight: float = Field(default=1.0, ge=0)
    margin: float = Field(default=0.05, ge=0, le=1)
    """Limits must hold if every system uses this much more of each meter from now on."""
    frozen: Duration = timedelta(0)
    change_cost: float | None = Field(default=None, ge=0)
    """What moving a published replacement must save. None: half the mean occasion cost."""
    opportunistic: bool = True
    """Planned work may join a failure's occasion, whatever `frozen` and `change_cost` say."""
    stale_after: Annotated[Duration, Field(le=3660 * DAY)] = 7 * DAY


class Scenarios(Section):
    """An empty list stands for the plan's own value."""

    contracts: Annotated[tuple[Contract, ...], OneOrMore] = ()
    lines: Annotated[tuple[Count, ...], OneOrMore] = ()
    min_stock: Annotated[tuple[Count, ...], OneOrMore] = ()
    extra_spares: Annotated[tuple[Annotated[Count, Field(le=1000)], ...], OneOrMore] = ()
    use: Annotated[tuple[Annotated[float, Field(gt=0, le=10)], ...], OneOrMore] = ()

    def grid(self) -> list[Scenario]:
        """Every combination, once."""
        axes = (
            self.contracts or [None],
            self.lines or [None],
            self.min_stock or [None],
            self.extra_spares or [0],
            self.use or [1.0],
        )
        return list(dict.fromkeys(Scenario(*values) for values in product(*axes)))


class Solver(Section):
    """When a solve stops, and where it runs."""

    time_limit: float = Field(default=60.0, gt=0)
    event_time_limit: float = Field(default=10.0, gt=0)
    """For a replan after events, which someone is waiting for."""
    gap: float = Field(default=0.001, ge=0)
    cluster: Annotated[str, AfterValidator(_scheduler)] | None = None


class Schedule(Section):
    """The nightly run."""

    cron: str = "0 2 * * *"
    """When `rotable serve` plans, in the fleet's time zone."""


class TimetableSettings(Section):
    """What the timetable's rows are."""

    lists: Literal["operations", "windows"] = "operations"
    repeat: Literal["never", "weekly"] = "never"


class Settings(Section):
    """All of `fleet.toml`."""

    horizon: Horizon = Horizon()
    workshop: WorkshopSettings = WorkshopSettings()
    meters: Meters = Meters()
    publish: Publish = Publish()
    store: Retention = Retention()
    hangar: Hangar = Hangar()
    plan: PlanSettings = PlanSettings()
    scenarios: Scenarios = Scenarios()
    solver: Solver = Solver()
    schedule: Schedule = Schedule()
    timetable: TimetableSettings = TimetableSettings()
    files: Files = Files()

    def of_file(self, table: str, source: int = 0) -> FileSettings:
        """Return the settings of one of a table's sources. It has the fleet's zone unless it names its
        own."""
        own = self.files.of(table, source)
        return own.model_copy(update={"timezone": own.timezone or self.horizon.timezone})
