"""A new plan, with the checkpoint that it leaves for the next run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from data.checkpoint.schema import Checkpoint
from data.events.log import EventStatus
from models.domain.events import Kind
from models.domain.plan import Plan
from models.domain.result import Result, Status
from models.replanning.undoing import Revision
from tasks.services.reconciling import Situation

if TYPE_CHECKING:
    from models.replanning.replan import ReplanResult

MOST_REVISIONS = 100
"""The checkpoint keeps so many. Withdrawing an older event plans again, but brings no old plan back."""


@dataclass(frozen=True)
class Outcome:
    """What one pass through reconciling, deciding and solving has come to."""

    situation: Situation
    found: "ReplanResult"
    checkpoint: Checkpoint
    replanned: bool

    @classmethod
    def of(cls, situation: Situation, found: "ReplanResult", replanned: bool, searched: bool) -> Self:
        """Stitch the horizon's plan to the work before it, and note all that it rests on."""
        context, result = situation.context, found.result
        base, last, origins = context.base, context.checkpoint, context.base.origins
        plan = origins.since_register(origins.before_horizon(situation.since_register.plan), result.plan)
        to_come = (each for each in result.evaluation.on_wing if each.step >= situation.in_horizon.now)
        checkpoint = Checkpoint(
            **origins.dates,
            now=context.now,
            plan=plan,
            objective=result.evaluation.objective,
            bound=result.bound,
            settled=result.status is not Status.NO_PLAN and not result.interrupted,
            searched=searched,
            pins_cost=last.pins_cost if last else None,
            inputs=base.inputs,
            news=situation.news,
            register_read=base.register(situation.since_register.problem, plan, last),
            page_pins=tuple(context.pins),
            held_pins=situation.held_pins,
            on_wing=situation.since_register.assumed_on_wing + origins.tasks_since_register(to_come),
            orders=base.orders.open,
            deliveries=dict(situation.since_register.deliveries),
            revisions=_revisions(situation, plan),
        )
        return cls(situation, found, checkpoint, replanned)

    @property
    def result(self) -> Result:
        """Return the plan of the published horizon, checked."""
        return self.found.result

    @property
    def is_undecided(self) -> bool:
        """Tell whether time ran out with no sound plan, and no proof that there is none."""
        return self.result.status is Status.NO_PLAN and not self.result.interrupted


def _revisions(situation: Situation, plan: Plan) -> tuple[Revision, ...]:
    log, revisions = situation.log, list(situation.revisions)
    in_play = {entry.id for entry in log.entries if entry.in_play}
    new = situation.new_events & log.ids(EventStatus.APPLIED)
    if new and situation.context.checkpoint:
        revision = Revision.of(new, situation.since_register.now, situation.in_force, plan)
        # That a failure changed nothing is worth knowing: its removal was planned anyway.
        failed = any(each.kind is Kind.FAILURE and each.id in new for each in log.reports())
        revisions += [revision] if revision.places or failed else []
    return tuple(each for each in revisions if in_play.intersection(each.events))[-MOST_REVISIONS:]
