"""Takes back what an event did to the plan, once that event is withdrawn."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from models.domain.events import Event, Kind
from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import Key, Position

Place = Position | Key
"""Replacements belong to a position, and repairs and orders to a component."""
Work = Replacement | Repair | Purchase

DECIDING = (Kind.FAILURE, Kind.REPLACED, Kind.NOT_REPLACED)
"""While one of these stands, it is the reason for its component's removal being where it is."""


@dataclass(frozen=True)
class Revision:
    """How the plan changed when it took in some events."""

    events: tuple[str, ...]
    now: int
    before: Plan
    after: Plan
    """Both plans hold all the work at the places where they differ, and no other."""

    @classmethod
    def of(cls, events: Collection[str], now: int, before: Plan, after: Plan) -> "Revision":
        """Keep what differs between two whole plans."""
        old, new = _by_place(before), _by_place(after)
        places = [place for place in old | new if _terms(old[place]) != _terms(new[place])]
        old_work = _plan({place: old[place] for place in places})
        new_work = _plan({place: new[place] for place in places})
        return cls(tuple(sorted(events)), now, old_work, new_work)

    @property
    def places(self) -> list[Place]:
        """List where the plan changed."""
        return list(_by_place(self.before) | _by_place(self.after))


@dataclass(frozen=True)
class Undone:
    """The published plan without the withdrawn events' effects."""

    plan: Plan
    revisions: tuple[Revision, ...]
    """These are the ones that can still be undone."""
    released: frozenset[Position]
    """Their work could not go back, so it is to be planned afresh."""


def undo(
    plan: Plan, revisions: Sequence[Revision], withdrawn: Sequence[Event], standing: Sequence[Event], now: int
) -> Undone:
    """Put back the work that the withdrawn events moved, dropped or added.

    Work whose day went by while it was off the crews' lists cannot be assumed done, so it never returns.
    Where that would leave a gap, only the withdrawn event's own component goes back."""
    work, kept, released = _by_place(plan), list(revisions), set()
    recorded = {name for revision in revisions for name in revision.events}
    unrecorded = [each for each in withdrawn if each.kind is Kind.FAILURE and each.id not in recorded]
    kept[:0] = [_without_removal(plan, failure) for failure in unrecorded]
    for index in reversed(range(len(kept))):
        revision = kept[index]
        if not (events := [each for each in withdrawn if each.id in revision.events]):
            continue
        since = {name for each in kept[index:] for name in each.events}
        decided = {each.serial for each in standing if each.kind in DECIDING and each.id in since}
        old = _by_place(revision.before)
        subjects = {each.serial for each in events}
        steps_gone_by = range(revision.now + 1, now)
        restored = {}
        for place in revision.places:
            listed = {_step(each) for each in work[place]}
            missed = [
                each for each in old[place] if _step(each) in steps_gone_by and _step(each) not in listed
            ]
            serials = _first_to_differ(old[place], work[place])
            if serials & decided:
                continue
            if missed and not serials & subjects:
                released.add(place)
            else:
                restored[place] = [each for each in old[place] if each not in missed]
        work |= restored
        # Undoing a later revision must not bring this one's effects back.
        kept[index + 1 :] = [_beginning_from(later, restored) for later in kept[index + 1 :]]
        others = tuple(name for name in revision.events if all(name != each.id for each in events))
        kept[index] = replace(revision, events=others)
    positions = frozenset(place for place in released if isinstance(place, Position))
    return Undone(_plan(work) if withdrawn else plan, tuple(each for each in kept if each.events), positions)


def _without_removal(plan: Plan, failure: Event) -> Revision:
    """Stand in for a revision that is not on record: all that follows from the failed part's removal goes."""
    removals = (
        each
        for each in plan.replacements
        if each.serial_out == failure.serial and failure.type in (None, each.position.type)
        if each.step >= failure.step
    )
    work = _by_place(plan)
    if removal := min(removals, default=None):
        for place in (removal.position, (removal.position.type, removal.serial_out)):
            work[place] = [each for each in work[place] if _step(each) < removal.step]
    return Revision.of([failure.id], failure.step, _plan(work), plan)


def _beginning_from(revision: Revision, restored: dict[Place, list[Work]]) -> Revision:
    shared = {place: restored[place] for place in revision.places if place in restored}
    return replace(revision, before=_plan(_by_place(revision.before) | shared))


def _first_to_differ(old: list[Work], new: list[Work]) -> set[str]:
    """Return the serials that the earliest differing work of each plan takes off or repairs."""
    dropped = [each for each in old if each not in new]
    added = [each for each in new if each not in old]
    earliest = dropped[:1] + added[:1]
    return {each.serial_out if isinstance(each, Replacement) else each.serial for each in earliest}


def _step(work: Work) -> int:
    if isinstance(work, Replacement):
        return work.step
    return work.start if isinstance(work, Repair) else work.order_step


def _terms(work: list[Work]) -> list[Work]:
    return [each.without_line if isinstance(each, Repair) else each for each in work]


def _by_place(plan: Plan) -> defaultdict[Place, list[Work]]:
    work: defaultdict[Place, list[Work]] = defaultdict(list)
    for replacement in sorted(plan.replacements, key=lambda each: each.step):
        work[replacement.position].append(replacement)
    for repair in sorted(plan.repairs, key=lambda each: each.start):
        work[repair.key].append(repair)
    for order in plan.purchases:
        work[order.type, order.replaces].append(order)
    return work


def _plan(work: dict[Place, list[Work]]) -> Plan:
    in_order = sorted((each for at_place in work.values() for each in at_place), key=_step)
    return Plan(
        tuple(each for each in in_order if isinstance(each, Replacement)),
        tuple(each for each in in_order if isinstance(each, Repair)),
        tuple(each for each in in_order if isinstance(each, Purchase)),
    )
