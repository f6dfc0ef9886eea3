"""Reported replacements: with a spare, with a component taken from another position, or as a swap."""

from typing import NamedTuple

from models.domain.events import Event
from models.domain.life import last_allowed
from models.domain.plan import Replacement
from models.domain.problem import Key
from models.fleet.component import ComponentState
from models.fleet.state import Decision, FleetState
from models.replanning.conflicts import EventConflict, require


class _Taken(NamedTuple):
    stand_in: ComponentState
    displaced: ComponentState
    """What the taken component replaced."""
    displaced_failed: bool


class ReportedSwaps:
    """Carries them out, in a window or not. `facts` are the decisions that events have reported."""

    def __init__(self, state: FleetState, facts: set[Decision]) -> None:
        self._state, self._facts = state, facts
        self._taken: dict[Key, _Taken] = {}

    def carry_out(self, event: Event, old: ComponentState, new: ComponentState) -> Replacement:
        """Applies a reported swap, with the moves that it implies."""
        old = self._emptied_by(old, new) or old
        # Another event of this step may have implied it already.
        implied = new.position and Replacement(
            event.step, new.position, old.component.serial, event.serial_in
        )
        return implied if implied and implied in self._state.replacements else self._replace(event, old, new)

    def _emptied_by(self, old: ComponentState, new: ComponentState) -> ComponentState | None:
        """The stand-in at the place from which `old` was taken, if it is that place which `new` fills."""
        if (taken := self._taken.get(old.component.key)) is None or old.position in self._state.failed:
            return None
        if taken.stand_in.position:
            return taken.stand_in
        serial = taken.stand_in.component.serial
        filling = next(each for each in reversed(self._state.replacements) if each.serial_out == serial)
        meant = new is taken.displaced or new.component.serial == filling.serial_in
        return taken.stand_in if meant and filling not in self._facts else None

    def _replace(self, event: Event, old: ComponentState, new: ComponentState) -> Replacement:
        require(old.position, event, old, "installed")
        assert old.position is not None
        state, step, donor = self._state, event.step, new.position
        if event.serviceable and old.position in state.failed:
            raise EventConflict(
                event, f"{event.serial} has failed; withdraw that report if it is serviceable"
            )
        swap = next((each for each in self._taken.values() if each[:2] == (old, new)), None)
        if swap and new.component.key in state.waiting:
            state.keep_serviceable(new)
        elif swap and new.repair not in (None, *self._facts) and not new.on_shelf(step):
            raise EventConflict(event, f"{event.serial_in} is in repair", new)
        elif donor and new is not old and self._was_really_on(new, step):
            new.moved |= {step}
        else:
            self._bring_back(event, new)
        old_failed = old.position in state.failed
        new_failed = donor in state.failed or (swap and swap.displaced_failed)
        replacement = Replacement(step, old.position, old.component.serial, event.serial_in)
        state.open_window(old.position.system, step, new.kind.work_time)
        if event.serviceable:
            old.moved |= {step}
        state.apply(replacement)
        if new_failed:
            state.failed[replacement.position] = step
        if donor:
            self._taken[new.component.key] = _Taken(state.installed[donor].part, old, old_failed)
            state.open_window(donor.system, step)
        return replacement

    def _was_really_on(self, part: ComponentState, step: int) -> bool:
        """One that is only assumed to have gone on is sooner taken to have stayed on the shelf, unless
        the component before it would then have been flown past its limit."""
        assert part.position is not None
        state, stay = self._state, self._state.installed[part.position]
        if part.condemned or not stay.planned:
            return not part.condemned
        before = next(each for each in reversed(state.stays) if each.position == stay.position)
        fitting = Replacement(stay.start, stay.position, before.part.component.serial, part.component.serial)
        limit = last_allowed(state.limits(before, before.end))
        return fitting in self._facts or (limit is not None and max(limit, stay.start) < step)

    def _bring_back(self, event: Event, new: ComponentState) -> None:
        """A spare that went on was back from its repair by then."""
        # Within a step replacements come first, so a repair that starts in it cannot supply one.
        just_started = any(trip.repair and trip.repair.start == event.step for trip in new.trips)
        require(new.ready is not None and not just_started, event, new, "serviceable")
        if new.trip and new.repair and new.ready is not None and new.ready > event.step:
            end = max(event.step - new.trip.option.transport_out, new.repair.start + 1, 1)
            self._state.end_repair(new, end)
