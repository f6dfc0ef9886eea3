"""Says where each serial stands with a due list's tasks: from the list itself, or else from the register."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from data.extract.due_list.items import DueItem
from data.extract.due_list.tasks import ListedTask, Record, limits_of
from expectations.columns import LEFT_OUT, ON_ORDER
from expectations.programme_tables import DISCARD, included_tasks

_READY_TO_FIT = ("serviceable", "from_workshop", ON_ORDER)


def compliance_rows(
    tasks: Sequence[ListedTask], register: Mapping[str, Record], spares: Sequence[str], now: datetime
) -> Iterator[Record]:
    """Yield the rows of one type's tasks. `register` holds that type's rows by serial."""
    includes = {task.name: task.terms_of(None).get("includes") for task in tasks}
    overhauls = {task.name for task in tasks if task.is_overhaul}
    done_at_overhaul = overhauls.union(*(included_tasks(name, includes) for name in overhauls))
    unlisted = set(spares)
    for task in tasks:
        for serial, component in register.items():
            keys = {"type": task.type, "serial": serial, "task": task.name}
            if item := task.items.get(serial):
                yield keys | {"row": item.row["row"]} | _of_listed(task, item, component)
            elif (
                task.usual_limits
                and (task.is_for_all or serial in unlisted)
                and component["state"] != LEFT_OUT
            ):
                known = _of_unlisted(task, component, task.name in done_at_overhaul, now)
                if not _comes_new(component, known):
                    yield keys | {"row": task.row} | known


def _comes_new(component: Record, known: Record) -> bool:
    """An unused part on order needs no row: its tasks count from the day on which it arrives."""
    is_unused = not component["overhauled"] and not any(known[name] for name in known.keys() - {"done"})
    return component["state"] == ON_ORDER and is_unused


def _of_listed(task: ListedTask, item: DueItem, component: Record) -> Record:
    """Take the list's word, unless the use since overhaul or since new leaves less."""
    record: Record = {f"{meter}_left": left for meter, left in item.lefts.items()} | {"due": item.due}
    if not task.short_form:
        return record
    for meter, most in item.intervals.items():
        used, left = component[meter if task.is_overhaul else f"total_{meter}"], item.lefts.get(meter)
        if left is None:
            record[meter] = used
        # Use beyond the interval belongs to a longer cycle, and what is left beyond it to an extension.
        elif used is not None and used <= most and left <= most:
            record[f"{meter}_left"] = min(left, most - used)
    if task.is_overhaul and "max_age" in limits_of(item) and not item.due:
        record["done"] = component["overhauled"]
    return record


def _of_unlisted(task: ListedTask, component: Record, done_at_overhaul: bool, now: datetime) -> Record:
    """Count from the last overhaul or from new. A spare whose use is blank is fresh from its overhaul."""
    record: Record = {}
    is_spare, is_discard = component["state"] in _READY_TO_FIT, task.action == DISCARD
    for name, most in (task.usual_limits or {}).items():
        if name == "max_age":
            if is_discard and component["expires"]:
                record["due"] = component["expires"]
            else:
                record["done"] = component["overhauled"] or (
                    (component["since"] or now) if is_spare else None
                )
            continue
        meter = name.removeprefix("max_")
        used, total, left = (component[each] for each in (meter, f"total_{meter}", f"{meter}_left"))
        if left is not None and not math.isnan(left) and task.short_form:
            record[f"{meter}_left"] = left
        # Nothing says that an overhaul did this task, so it may never have been done.
        elif is_discard or (not done_at_overhaul and total is not None and total <= most):
            record[meter] = 0.0 if total is None and component["state"] == ON_ORDER else total
        else:
            record[meter] = 0.0 if used is None and is_spare else used
    return record
