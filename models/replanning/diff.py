"""What differs between two plans."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Key, Position

Work = TypeVar("Work", Replacement, Repair)
Pairs = list[tuple[Work | None, Work | None]]


class Change(NamedTuple):
    """One piece of work that is not as it was."""

    what: str
    """It is "replacement", "repair" or "purchase"."""
    change: str
    """"added", "dropped", "moved" to another step, or "altered": the same step, with another `detail`."""
    type: str
    serial: str
    """This component comes off, is repaired, or is replaced by a new one."""
    position: Position | None
    before: int | None
    after: int | None
    detail: str = ""
    """Which spare, component or workshop is another."""

    @property
    def first_step(self) -> int:
        """The earlier of its old and its new step."""
        return min(step for step in (self.before, self.after) if step)


def changes(old: Plan, new: Plan) -> list[Change]:
    """List what differs, in the order of the steps."""
    old, new = where_they_differ(old, new)
    replacements = paired_replacements(old, new)
    found = [
        *_replacement_changes(replacements),
        *_repair_changes(paired_repairs(old, new, replacements)),
        *_purchase_changes(old, new),
    ]
    return sorted(found, key=lambda each: (each.first_step, each.what, each.change, each.type, each.serial))


def where_they_differ(old: Plan, new: Plan) -> tuple[Plan, Plan]:
    """Return both plans without the types whose work is the same, which after an event is nearly all."""
    before, after = _work_by_type(old), _work_by_type(new)
    types = {name for name in before | after if before[name] != after[name]}
    return old.of_types(types), new.of_types(types)


def _work_by_type(plan: Plan) -> defaultdict[str, Counter[tuple]]:
    work: defaultdict[str, Counter[tuple]] = defaultdict(Counter)
    for replacement in plan.replacements:
        work[replacement.position.type][replacement] += 1
    for repair in plan.repairs:
        work[repair.type][repair] += 1
    for order in plan.purchases:
        work[order.type][order] += 1
    return work


def _replacement_changes(pairs: Pairs[Replacement]) -> Iterator[Change]:
    for was, now in pairs:
        if was != now and (work := now or was):
            before, after = was and was.step, now and now.step
            detail = _instead(was, now, ("serial_out", "{} comes off"), ("serial_in", "spare {}"))
            position, change = work.position, _name(before, after)
            yield Change(
                "replacement", change, position.type, work.serial_out, position, before, after, detail
            )


def _repair_changes(pairs: Pairs[Repair]) -> Iterator[Change]:
    for was, now in pairs:
        before, after = was and was.start, now and now.start
        details = _instead(was, now, ("serial", "{}"), ("workshop", "at {}")), _other_tasks(was, now)
        detail = "; ".join(filter(None, details))
        if (detail or before != after) and (repair := now or was):
            yield Change("repair", _name(before, after), *repair.key, None, before, after, detail)


def _purchase_changes(old: Plan, new: Plan) -> Iterator[Change]:
    old_orders, new_orders = _order_steps(old), _order_steps(new)
    for key in old_orders | new_orders:
        before, after = old_orders.get(key), new_orders.get(key)
        if before != after:
            yield Change("purchase", _name(before, after), *key, None, before, after)


def _order_steps(plan: Plan) -> dict[Key, int]:
    """Return the step of each order that is still to be placed, by the component that it replaces."""
    return {(each.type, each.replaces): each.order_step for each in plan.purchases if each.order_step >= 1}


def _name(before: int | None, after: int | None) -> str:
    if before is None or after is None:
        return "added" if before is None else "dropped"
    return "altered" if before == after else "moved"


def _other_tasks(was: Repair | None, now: Repair | None) -> str:
    """A repair that names no tasks leaves them open, so it differs from none."""
    if was is None or now is None or was.tasks is None or now.tasks is None:
        return ""
    pairs = (("with", now.tasks, was.tasks), ("without", was.tasks, now.tasks))
    own = [(words, sorted(set(tasks) - set(others))) for words, tasks, others in pairs]
    return "; ".join(f"{words} {', '.join(names)}" for words, names in own if names)


def _instead(was: Work | None, now: Work | None, *fields: tuple[str, str]) -> str:
    values = [(words, getattr(was, name), getattr(now, name)) for name, words in fields if was and now]
    return "; ".join(f"{words.format(new)} instead of {old}" for words, old, new in values if old != new)


def paired_replacements(old: Plan, new: Plan) -> Pairs[Replacement]:
    """Pair replacements by position, and by the component that comes off. None stands for no counterpart."""
    positions: dict[Position, tuple[list[Replacement], list[Replacement]]] = defaultdict(lambda: ([], []))
    for side, plan in enumerate((old, new)):
        for each in sorted(plan.replacements, key=lambda each: each.step):
            if each.step >= 1:
                positions[each.position][side].append(each)
    return [pair for was, now in positions.values() for pair in _at_one_position(was, now)]


def _at_one_position(old: list[Replacement], new: list[Replacement]) -> Pairs[Replacement]:
    if old == new:
        return list(zip(old, new, strict=True))
    partner: dict[int, int] = {}

    def same_component(i: int, j: int) -> bool:
        return old[i].serial_out == new[j].serial_out

    def same_step(i: int, j: int) -> bool:
        return old[i].step == new[j].step

    def same_stay(i: int, j: int) -> bool:
        """It takes off what the two plans' same replacement put on."""
        return partner.get(i - 1, -1 if i == 0 else None) == j - 1

    # A serial can come back to a position, and a stay can get another serial, so the surest signs go first.
    signs = (
        (same_component, same_step),
        (same_component, same_stay),
        (same_step,),
        (same_component,),
        (same_stay,),
    )
    for tests in signs:
        for i in range(len(old)):
            free = (
                j for j in range(len(new)) if j not in partner.values() and all(test(i, j) for test in tests)
            )
            if i not in partner and (near := sorted(free, key=lambda j: abs(new[j].step - old[i].step))):
                partner[i] = near[0]
    pairs: Pairs[Replacement] = [
        (was, new[partner[i]] if i in partner else None) for i, was in enumerate(old)
    ]
    return pairs + [(None, now) for j, now in enumerate(new) if j not in partner.values()]


def removals_of(plan: Plan) -> Iterator[tuple[Repair, Replacement | None]]:
    """Yield each repair that starts in the horizon, with any replacement of the plan that led to it."""
    came_off: dict[Key, Replacement] = {}
    work: list[Replacement | Repair] = [*plan.replacements, *plan.repairs]
    for each in sorted(work, key=lambda each: each[0]):
        if isinstance(each, Replacement):
            came_off[each.position.type, each.serial_out] = each
        elif each.start >= 1:
            yield each, came_off.pop(each.key, None)


def paired_repairs(old: Plan, new: Plan, replacements: Pairs[Replacement]) -> Pairs[Repair]:
    """Pair repairs by the removal that leads to them, and failing that by component."""
    counterpart = {was: now for was, now in replacements if was and now}
    old_removals = dict(removals_of(old))
    new_removals = dict(removals_of(new))
    was, now = list(old_removals), list(new_removals)
    pairs: Pairs[Repair] = []
    for old_key, new_key in (
        (lambda each: each.identity,) * 2,
        (lambda each: (removal := old_removals[each]) and counterpart.get(removal), new_removals.get),
        (lambda each: each.key,) * 2,
    ):
        was, now = _match(was, now, old_key, new_key, pairs)
    return [*pairs, *((each, None) for each in was), *((None, each) for each in now)]


def _match(
    old: Sequence[Repair], new: Sequence[Repair], old_key: Callable, new_key: Callable, pairs: Pairs[Repair]
) -> tuple[list[Repair], list[Repair]]:
    """Adds those with equal keys to `pairs`, in order, and returns the rest of each side."""
    waiting, left = defaultdict(list), []
    for repair in new:
        waiting[new_key(repair)].append(repair)
    for repair in old:
        if (key := old_key(repair)) and waiting[key]:
            pairs.append((repair, waiting[key].pop(0)))
        else:
            left.append(repair)
    return left, sorted((each for rest in waiting.values() for each in rest), key=lambda each: each.identity)
