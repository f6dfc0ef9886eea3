"""What a reader must know before acting on the plan. The report, the workbook and the page open with it."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from data.reports.queries import Tables, read_tables
from data.reports.wording import dated, timed
from data.results.schema import Row
from data.words import counted

MOST_NAMED = 3
"""How many things one notice spells out. More would push the plan off the first screen."""
UNCONFIRMED = "Some work is unconfirmed."


class Notice(NamedTuple):
    """A banner."""

    tone: Literal["good", "warning", "bad"]
    headline: str
    detail: str


def read_notices(
    connection: DuckDBPyConnection, present: datetime | None = None, rejections: bool = True
) -> list[Notice]:
    """Return the notices as they stand at `present`, which by default is that of the last run.

    A reader that lists the rejected events by itself leaves them out with `rejections`."""
    status = read_tables(connection, "status", present=present)
    return list(notices(status if rejections else status | {"unsettled": pl.DataFrame()}))


def notices(status: Tables) -> Iterator[Notice]:
    """Yield the notices for the tables of status.sql, the most pressing first."""
    plans = status["plan"].to_dicts()
    overdue = status["unconfirmed"].filter("overdue")
    if overdue.height:
        yield _overdue(overdue)
    if unsettled := status["unsettled"].to_dicts():
        yield _unsettled(unsettled)
    if standing := status["standing"].to_dicts():
        yield _standing(standing, plans[0]["present"].date())
    last_run = status["last_run"].row(0, named=True)
    if last_run["status"] == "failed":
        yield _failure("The last run", last_run)
    for night in status["failed_night"].to_dicts():
        yield _failure("The last planning run", night)
    if not plans:
        yield Notice(
            "warning", "There is no plan yet.", "The first planning run that succeeds will publish one."
        )
    for plan in plans:
        if not plan["sound"]:
            yield _unsound(plan, status)
        elif overdue.is_empty():
            yield Notice("good", "The plan is sound.", "It keeps every limit, window, line and stock floor.")
        yield from _doubts(plan, status)


def _first_few(sentences: Sequence[str]) -> str:
    more = [f"And {len(sentences) - MOST_NAMED} more."] if len(sentences) > MOST_NAMED else []
    return " ".join([*sentences[:MOST_NAMED], *more])


def _amount_of(work: pl.DataFrame) -> str:
    on_wing = work["tasks"].count()
    counts = {"replacement": work.height - on_wing, "on-wing task": on_wing}
    return " and ".join(counted(count, noun) for noun, count in counts.items() if count)


def _overdue(work: pl.DataFrame) -> Notice:
    def described(job: Row) -> str:
        what = f"have its {job['tasks']} on" if job["tasks"] else "come off"
        planned = f"{job['type']} {job['serial']} was to {what} {job['system']} on {dated(job['date'])}"
        return f"{planned}, and by {dated(job['last_day'])} at the latest."

    named = _first_few([described(job) for job in work.to_dicts()])
    headline = f"Past the limit, and not confirmed: {_amount_of(work)}."
    return Notice("bad", headline, f"{named} Report whether the work was done.")


def _standing(failures: Sequence[Row], today: date) -> Notice:
    def described(failure: Row) -> str:
        what = "has been missing since" if failure["missing"] else "failed on"
        planned = failure["planned_for"]
        if planned is None:
            outlook = "no spare comes within the plan"
        elif planned < today:
            outlook = f"nobody has confirmed its replacement of {dated(planned)}"
        else:
            outlook = f"its replacement is planned for {'today' if planned == today else dated(planned)}"
        part = f"{failure['type']} {failure['serial']}"
        return f"On {failure['system']}, {part} {what} {dated(failure['since'])}; {outlook}."

    systems = list(dict.fromkeys(each["system"] for each in failures))
    headline = f"{systems[0]} stands still." if len(systems) == 1 else f"{len(systems)} systems stand still."
    return Notice("bad", headline, _first_few([described(each) for each in failures]))


def _unsettled(events: Sequence[Row]) -> Notice:
    named = _first_few([f"{event['id']}: {event['reason']}." for event in events])
    headline = (
        f"The fleet may not be as this plan has it: {counted(len(events), 'rejected event')} to settle."
    )
    return Notice("bad", headline, f"{named} Send what really happened or a new register, or withdraw it.")


def _failure(subject: str, run: Row) -> Notice:
    which = f"Run {run['run_id']}, {timed(run['finished_at'])}"
    if run["error"] == "interrupted":
        return Notice("warning", f"{subject} was interrupted.", f"{which}, published no plan.")
    if run.get("mended"):
        return Notice("warning", f"{subject} failed.", f"{which}. The input is mended since: plan again.")
    reason = (run["error"] or "It gave no reason.").strip().split("\n")[0]
    return Notice("bad", f"{subject} failed.", f"{which}: {reason}")


def _unsound(plan: Row, status: Tables) -> Notice:
    why = "No sound plan exists" if plan["status"] == "infeasible" else "No sound plan was found in time"
    broken = status["violations"].filter(pl.col("rule") != "frozen").height
    count = "1 violation" if broken == 1 else f"{broken} violations; the first"
    return Notice("bad", "The plan is not sound.", f"{why}. This one has {count}: {plan['cause']}.")


def _doubts(plan: Row, status: Tables) -> Iterator[Notice]:
    if plan["present"] >= plan["horizon_end"]:
        yield Notice("bad", "The plan has run out.", f"Its last day was {dated(plan['last_moment'])}.")
    if plan["is_stale"]:
        detail = f"It rests on the register of {dated(plan['register_time'])}. Export a fresh one."
        yield Notice("warning", "The plan is stale.", detail)
    if gave_way := status["violations"].filter(rule="frozen").height:
        detail = f"{counted(gave_way, 'decision')} that should have stayed as published had to give way."
        yield Notice("warning", "The frozen period changed.", detail)
    if lapsed := status["lapsed_pins"]["message"].to_list():
        yield Notice("warning", f"No longer in force: {counted(len(lapsed), 'pin')}.", _first_few(lapsed))
    if (assumed := max(status["assumptions"], status["unconfirmed"], key=len)).height:
        detail = f"With no word since the register, the plan takes {_amount_of(assumed)} as done."
        yield Notice("warning", UNCONFIRMED, detail)
