from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from expectations.findings import InputError, error
from rotable.cli import options, terminal

if TYPE_CHECKING:
    from data.reports.crews import CrewWork

MOST_DAYS = 3660
"""Longer than any horizon, and short enough for the calendar."""


def today(
    folder: options.Folder,
    days: Annotated[int, typer.Option(min=1, max=MOST_DAYS, metavar="N", help="How many days to list.")] = 1,
    ics: Annotated[
        Path | None, typer.Option(dir_okay=False, metavar="FILE", help="Also write a calendar file.")
    ] = None,
    store: options.Store = None,
    now: options.Now = None,
    as_json: options.Json = False,
) -> None:
    """List the day's work for the hangar, the stores and the workshop."""
    from data.reports.calendar_file import write_calendar
    from data.reports.crews import CrewWork
    from data.reports.notices import read_notices
    from data.store import Store
    from data.store.rows import current_summary

    found = Store(store) if store else Store.found_in(folder)
    with found.read() as connection:
        if (plan := current_summary(connection)) is None:
            raise InputError([error(str(found.folder), "has no plan in force; run `rotable plan`", "store")])
        moment = _present(now, plan)
        work = CrewWork.read(connection, days, moment and moment.date())
        notices = read_notices(connection, moment)
        doubts = [f"{each.headline} {each.detail}" for each in notices if each.tone != "good"]
        if ics:
            write_calendar(connection, ics, work)
    if moment is None:
        doubts.append(f"Today is outside the plan's horizon, so the lists begin on {work.first}.")
    for doubt in doubts:
        terminal.warn(doubt)
    if as_json:
        lists = {crew.lower(): work.tasks.filter(crew=crew.lower()).to_dicts() for crew in work.lists()}
        heading = {"first": work.first, "last": work.last, "plan_id": plan["plan_id"], "sound": plan["sound"]}
        terminal.print_json({**heading, **lists, "warnings": doubts})
    else:
        _show(work, plan)
    terminal.finish(plan["sound"])


def _present(now: str | None, plan: dict[str, Any]) -> datetime | None:
    """Return the present in the fleet's zone, or None if it is the clock's and outside the horizon."""
    zone = plan["horizon_start"].tzinfo
    if now is None:
        clock = datetime.now(UTC)
        return clock.astimezone(zone) if plan["horizon_start"] <= clock < plan["horizon_end"] else None
    try:
        moment = datetime.fromisoformat(now)
        moment = moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
    except (ValueError, OverflowError):
        raise typer.BadParameter(f"{now!r} is not a time such as 2027-03-04.", param_hint="--now") from None
    if not plan["horizon_start"].date() <= moment.date() or moment >= plan["horizon_end"]:
        covered = f"{plan['horizon_start']:%Y-%m-%d} until {plan['horizon_end']:%Y-%m-%d}"
        raise typer.BadParameter(f"{now} is outside the plan, which runs from {covered}.", param_hint="--now")
    return moment


def _show(work: "CrewWork", plan: dict[str, Any]) -> None:
    from data.reports.wording import cells, period

    terminal.say(f"Work for {period(work.first, work.last)} (plan {plan['plan_id']})", "bold")
    for title, table in work.lists().items():
        terminal.say()
        if table.is_empty():
            terminal.say(f"{title}: nothing to do.")
            continue
        columns = {each.name: cells(each, work.first) for each in table if each.count()}
        if "Window opens" in columns:
            del columns["Window opens"], columns["Window closes"]
            columns["Window"] = [
                _window(*row) for row in table.select("Day", "Window opens", "Window closes").rows()
            ]
        if work.first == work.last:
            del columns["Day"]
        terminal.print_table(list(columns), zip(*columns.values(), strict=True), title)


def _window(day: date, opens: datetime, closes: datetime) -> str:
    """Write a window briefly, so that the list fits a page: it names a day only if that is another."""
    midnight = datetime.combine(day + timedelta(days=1), time())
    ends = (
        "24:00" if each == midnight else f"{each:%H:%M}" if each.date() == day else f"{each:%a %H:%M}"
        for each in (opens, closes)
    )
    return "-".join(ends)
