"""The tables of the maintenance programme: each type's tasks, and when each serial last had them done."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from expectations.columns import REPAIR_TIME, SERIAL, TYPE, WORKSHOP, YES_OR_NO, listed
from expectations.description import Column, ColumnKind, Table

SHOP, DISCARD, ON_WING = "shop", "discard", "on_wing"
OVERHAUL = "overhaul"
"""This is the task of a type's own limits, and of a due list's row that names none."""

TASK = Column(
    "task",
    ColumnKind.TEXT,
    "Its name.",
    required=True,
    wraps=True,
    aliases=("Task name",),
    last_resorts=("Requirement",),
)
ACTION = Column(
    "action",
    ColumnKind.WORD,
    "Whether a workshop does it, the part is thrown away, or it is done in place. Default `shop`.",
    words={
        SHOP: listed("workshop, off wing"),
        DISCARD: listed("scrap, throw away, retire"),
        ON_WING: listed("in situ, in place, on aircraft"),
    },
)
DONE = Column(
    "done",
    ColumnKind.TIME,
    "When the task was last done.",
    may_be_unknown=True,
    aliases=listed("Last done, Last done date, Done date, Date done, Last performed, Last complied"),
)

REQUIREMENTS = Table(
    "requirements",
    "One row for each type and task. A task is due at the first of its limits.",
    (
        TYPE,
        TASK,
        ACTION,
        Column(
            "max_age",
            ColumnKind.DURATION,
            "The most time since it was last done, on the shelf too.",
            positive=True,
        ),
        Column(
            "cost", ColumnKind.NUMBER, "The price of doing it, with all that it includes.", aliases=("Price",)
        ),
        replace(REPAIR_TIME, required=False, meaning="The least time that a visit with this task takes."),
        replace(WORKSHOP, required=False, meaning="The only workshop that can do it."),
        Column(
            "includes",
            ColumnKind.TEXT,
            "The tasks that it also does, separated by `;`.",
            longest=10_000,
            wraps=True,
        ),
        replace(
            SERIAL,
            required=False,
            meaning="The only serial that the row applies to. Its blanks are those of the type's own row.",
        ),
        Column(
            "once",
            ColumnKind.WORD,
            "Whether it is never repeated, as with a service bulletin. Default `no`.",
            words={**YES_OR_NO, "yes": (*YES_OR_NO["yes"], "once")},
        ),
    ),
    key=("type", "serial", "task"),
)

COMPLIANCE = Table(
    "compliance",
    "One row for each serial and task. A missing row counts as `UNK`.",
    (
        TYPE,
        replace(SERIAL, meaning="A serial in `components`."),
        replace(TASK, meaning="A task of that serial in `requirements`."),
        DONE,
        Column(
            "due",
            ColumnKind.TIME,
            "The last day for it, in place of `done`. It may be more than one interval away.",
            may_be_unknown=True,
            deadline=True,
            aliases=listed("Due date, Next due, Next due date"),
        ),
    ),
    key=("type", "serial", "task"),
)


def short_forms(meters: Sequence[str]) -> dict[str, dict[str, str]]:
    """Map the two tasks that `component_types` can write to their limits, and each of those to its column."""
    return {
        OVERHAUL: {name: name for name in ("max_age", *(f"max_{meter}" for meter in meters))},
        DISCARD: {f"max_{meter}": f"life_{meter}" for meter in meters},
    }


def task_names(text: str | None) -> tuple[str, ...]:
    """Split a cell that lists tasks, such as `includes`, into their names."""
    return tuple(name for part in (text or "").split(";") if (name := part.strip()))


def included_tasks(task: str, includes: Mapping[str, str | None]) -> set[str]:
    """Find all that a task includes, directly or through others. `includes` has each task's cell."""
    found: set[str] = set()
    waiting = [task]
    while waiting:
        new = set(task_names(includes.get(waiting.pop()))) - found
        found |= new
        waiting += new
    return found
