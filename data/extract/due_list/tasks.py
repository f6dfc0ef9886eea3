"""Turns the items of a due list into rows of `requirements` and `compliance`."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

import polars as pl

from data.extract.due_list.items import DueItem
from data.extract.formats.source import folded
from data.time.units import after, written
from expectations.findings import Severity
from expectations.programme_tables import ACTION, DISCARD, OVERHAUL, SHOP, included_tasks
from expectations.sheet import Sheet

Record = dict[str, Any]
_OVERHAULS = (OVERHAUL, "oh", "ovh", "ovhl")
_PLAIN_WORDS = {
    **dict.fromkeys((*_OVERHAULS, "inspection", "test"), SHOP),
    **dict.fromkeys(map(folded, (DISCARD, *ACTION.words[DISCARD], "life limit")), DISCARD),
}


def plain_action(name: str) -> str | None:
    """Return the action of a task whose whole name is a word such as `Overhaul` or `Scrap`."""
    return _PLAIN_WORDS.get(folded(name))


def task_of(item: DueItem) -> str:
    """Name an item's task. A semicolon cannot stay, since it separates the tasks in a list."""
    return (item.row["task"] or OVERHAUL).replace(";", ",")


@dataclass
class ListedTask:
    """One task of one type, with the item of each serial that the due list gives it to."""

    type: str
    name: str
    terms: Mapping[str | None, Record]
    """The fleet's own rows of this task in `requirements`, by serial; the type's row is under None."""
    action: str | None
    is_overhaul: bool
    items: dict[str, DueItem] = field(default_factory=dict)
    usual_limits: Record | None = None
    """The limits of the serials that the due list does not name, if the task holds for them."""
    is_for_all: bool = False
    """It holds for every serial of the type, and so for one that is bought."""

    @property
    def row(self) -> int:
        """Return the number of its first row in the due list."""
        return next(iter(self.items.values())).row["row"]

    @property
    def short_form(self) -> str | None:
        """Say which of the two tasks it is that the register and the types' limit columns speak of."""
        return OVERHAUL if self.is_overhaul else DISCARD if self.action == DISCARD else None

    def terms_of(self, serial: str | None) -> Record:
        """Return what `requirements` says of the task for a serial."""
        return self.terms.get(serial) or self.terms.get(None, {})


def listed_tasks(items: Sequence[DueItem], requirements: pl.DataFrame) -> list[ListedTask]:
    """Group the items into tasks. Case does not matter in a name, and `requirements` decides its spelling."""
    given: dict[tuple[str, str], dict[str | None, Record]] = defaultdict(dict)
    for row in requirements.drop_nulls(["type", "task"]).iter_rows(named=True):
        given[row["type"], row["task"].casefold()].setdefault(row["serial"], row)
    by_name = defaultdict(list)
    for item in items:
        if item.has_limit:
            by_name[item.row["type"], task_of(item).casefold()].append(item)
    tasks = []
    for (kind, key), named in by_name.items():
        terms = given[kind, key]
        name = next((row["task"] for row in terms.values()), task_of(named[0]))
        action = terms.get(None, {}).get("action") or plain_action(name)
        for suffix, own in _told_apart(named).items():
            task = ListedTask(kind, name + suffix, terms, action, folded(name) in _OVERHAULS and not suffix)
            for item in own:
                serial = item.row["serial"]
                task.items[serial] = _joined(task.items[serial], item) if serial in task.items else item
            tasks.append(task)
    return tasks


def _told_apart(items: Sequence[DueItem]) -> dict[str, list[DueItem]]:
    """Split a name under which one serial has two intervals in one unit, and so two clocks."""
    seen: dict[tuple[str, str], object] = {}
    limits = [(item.row["serial"], *limit) for item in items for limit in limits_of(item).items()]
    if all(seen.setdefault((serial, name), most) == most for serial, name, most in limits):
        return {"": list(items)}
    groups = defaultdict(list)
    for item in items:
        said = [f"{most:.10g} {meter}" for meter, most in item.intervals.items()]
        said += [written(item.period)] if item.period else []
        groups[f" ({', '.join(said) or 'once'})"].append(item)
    return groups


def _joined(first: DueItem, second: DueItem) -> DueItem:
    """Make one item of a serial's two rows of a task. A limit that either leaves unknown stays unknown."""
    both = (first, second)
    unknown = {meter for item in both for meter in item.intervals.keys() - item.lefts.keys()}
    lefts = {
        meter: min(item.lefts[meter] for item in both if meter in item.lefts)
        for meter in (first.lefts | second.lefts).keys() - unknown
    }
    undated = any(item.period and not item.due for item in both)
    due = None if undated else min((item.due for item in both if item.due), default=None)
    return DueItem(first.row, first.intervals | second.intervals, first.period or second.period, lefts, due)


def limits_of(item: DueItem) -> Record:
    """Return an item's intervals under the names that `requirements` has for them."""
    limits: Record = {f"max_{meter}": most for meter, most in item.intervals.items()}
    return limits | ({"max_age": item.period} if item.period else {})


def stated_limits(row: Record) -> Record:
    """Return the limits that a row of `requirements` gives."""
    return {name: most for name, most in row.items() if name.startswith("max_") and most}


def hold_to_stated_limits(task: ListedTask, due_list: Sheet) -> None:
    """Add the limits that the fleet's own tables give the task. Of two intervals, the shorter counts."""
    differing = []
    for serial, item in task.items.items():
        listed, stated = limits_of(item), stated_limits(task.terms_of(serial))
        differing += [item.row["row"] for name in stated if listed.get(name, stated[name]) != stated[name]]
        if period := stated.pop("max_age", None):
            if item.period and item.due and period < item.period:
                item.due = min(after(after(item.due, -item.period), period), item.due)
            item.period = min(period, item.period or timedelta.max)
        for name, most in stated.items():
            meter = name.removeprefix("max_")
            if meter in item.lefts:
                item.lefts[meter] -= max(listed.get(name, most) - most, 0)
            item.intervals[meter] = min(most, item.intervals.get(meter, math.inf))
    message = "differs from this task's limit in the fleet's own tables; the shorter counts"
    rows = pl.Series(differing[:1], dtype=pl.Int64)
    due_list.findings += due_list.point_at(rows, "interval", message, "due_list", Severity.WARNING)


def settle_scope(tasks: Sequence[ListedTask], serials: Collection[str]) -> None:
    """Decide how far each of one type's tasks reaches beyond the listed `serials` that have it.

    A repeated task that all of them have is the type's. A spare has no rows, and takes what most have."""
    includes = {task.name: task.terms_of(None).get("includes") for task in tasks}
    for task in tasks:
        repeated = [item for item in task.items.values() if limits_of(item)]
        stated = stated_limits(task.terms_of(None))
        if not repeated or (task.terms_of(None).get("once") == "yes" and not stated):
            continue
        usual = _usual(repeated)
        larger = [other for other in tasks if task.name in included_tasks(other.name, includes)]
        lacking = [serial for serial in serials if serial not in task.items]
        covered = {serial: item for serial in lacking if (item := _covered(serial, usual, larger))}
        task.items |= covered
        task.is_for_all = bool(stated) or len(covered) == len(lacking)
        if task.is_for_all or len(repeated) + len(covered) > len(serials) / 2:
            task.usual_limits = limits_of(usual)


def _usual(items: Sequence[DueItem]) -> DueItem:
    """Pick an item with the intervals that most serials have, or among equals the strictest."""
    limits = [tuple(sorted(limits_of(item).items())) for item in items]
    counts = Counter(limits)
    return items[limits.index(min(counts, key=lambda each: (-counts[each], -len(each), each)))]


def _covered(serial: str, usual: DueItem, larger: Sequence[ListedTask]) -> DueItem | None:
    """Give a serial the task that its list leaves out because one that includes it is due first."""
    for item in (task.items[serial] for task in larger if serial in task.items):
        lefts = {meter: item.lefts[meter] for meter in usual.intervals if meter in item.lefts}
        in_time = all(meter in lefts and lefts[meter] <= most for meter, most in usual.intervals.items())
        if in_time and not usual.period:
            return replace(usual, row=item.row, lefts=lefts, due=None)
    return None


def requirement_rows(task: ListedTask, spares: Sequence[str]) -> Iterator[Record]:
    """Yield the type's row, if the task holds for the whole type, and a row for each serial that differs."""

    def row_for(serial: str | None, limits: Record, number: int) -> Record:
        terms = {name: value for name, value in task.terms_of(serial).items() if not name.startswith("max_")}
        own = {"row": number, "type": task.type, "task": task.name, "serial": serial}
        once = terms.get("once") if limits else "yes"
        return terms | limits | own | {"action": terms.get("action") or task.action, "once": once}

    if task.usual_limits:
        holders: Sequence[str | None] = [None] if task.is_for_all else spares
        yield from (row_for(serial, task.usual_limits, task.row) for serial in holders)
    for serial, item in task.items.items():
        if not task.is_for_all or limits_of(item) != task.usual_limits or serial in task.terms:
            yield row_for(serial, limits_of(item), item.row["row"])
