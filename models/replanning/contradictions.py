"""Where a plan that is being checked differs from what the events show."""

from collections.abc import Iterator, Sequence

from models.domain.plan import Plan, Repair, Replacement
from models.domain.result import Rule, Violation
from models.replanning.reconciliation import Reconciliation


def contradictions(
    plan: Plan, reconciled: Reconciliation, reported: Sequence[Violation]
) -> Iterator[Violation]:
    """Yield the contradictions that the checker has not `reported` already."""
    said = {(each.step, each.serial) for each in reported}
    under_way = {(each.since, *each.key) for each in reconciled.problem.components}
    planned, happened = _decisions(plan), _decisions(reconciled.plan)
    for key, decision in (planned | happened).items():
        if (key in planned) == (key in happened) or key in under_way:
            continue
        if isinstance(decision, Replacement):
            step, (system, type_name, _), serial, serial_in = decision
            work = f"{serial_in} replaces {serial} on {system} on "
        else:
            (step, type_name, serial), system, serial_in = decision.identity, None, ""
            work = f"{serial} starts repair on "
        if said.isdisjoint({(step, serial), (step, serial_in)}):
            verdict = (
                " in the plan, but the events rule that out"
                if key in planned
                else " by the events, but the plan lacks that"
            )
            yield Violation(Rule.COMPONENT, step, 1, (work, step, verdict), system, type_name, serial)


def _decisions(plan: Plan) -> dict[tuple, Replacement | Repair]:
    repairs = {each.identity: each for each in plan.repairs if each.start >= 1}
    return {**{each: each for each in plan.replacements}, **repairs}
