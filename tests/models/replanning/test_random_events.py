"""Whatever is reported, in whatever order, the account of the past is one that can have happened."""

import random

import pytest

from models.checker import check
from models.domain.events import Event, Kind
from models.domain.problem import Contract
from models.replanning.reconcile import reconcile
from models.replanning.replan import replan
from models.solve_params import SolveParams
from tests.fleets import random_problem, random_real_problem
from tests.models.replanning.plans import PHYSICAL, decisions, possible, random_plan

REPORTS = [kind for kind in Kind if kind is not Kind.WITHDRAW]


def random_event(draw, fleet, name, step):
    component, kind = draw.choice(fleet.components), draw.choice(REPORTS)
    others = [each.serial for each in fleet.components if each.type == component.type]
    return Event(
        name,
        step,
        kind,
        serial=name if kind is Kind.RECEIVED else component.serial,
        type=component.type,
        serial_in=draw.choice(others),
        repair_time=draw.randint(1, 7),
        lines=draw.randint(0, 2),
        meters={"hours": draw.randint(0, 6)} if draw.random() < 0.5 else {},
        serviceable=kind is Kind.REPLACED and draw.random() < 0.3,
        during=range(step + draw.randint(-2, 1), step + 3),
    )


def play(seed, plan_ahead):
    """Yields each step's reconciled and new plan. Some events come late."""
    contract, draw = list(Contract)[seed % 3], random.Random(seed)
    if seed % 2:
        fleet = random_real_problem(seed, contract, worn=True, risk=True, steps=9, systems=3)
    else:
        fleet = random_problem(seed, contract, steps=9, systems=3, rules=True)
    plan, events, seen = random_plan(fleet, seed), [], set()
    for now in range(1, fleet.steps + 1, 2):
        events += [
            random_event(draw, fleet, f"e{now}-{n}", max(now - draw.choice([0, 0, 1, 3]), 1))
            for n in range(4)
        ]
        begun = {(name, now) for name in fleet.systems if draw.random() < 0.3}
        reconciled = reconcile(fleet, plan, events, now, seen=seen, begun=begun)
        events = [event for event in events if event.id not in reconciled.rejected]
        plan, seen = plan_ahead(reconciled), {event.id for event in events}
        yield reconciled, plan, reconcile(fleet, plan, events, now, seen=seen, begun=begun)


def test_any_plan_for_the_rest_stitches_to_one_that_can_be_carried_out():
    for seed in range(30):
        for reconciled, plan, again in play(
            seed, lambda each: each.stitched(random_plan(each.residual_problem()[0], 1))
        ):
            assert possible(reconciled.problem, reconciled.done), seed
            assert possible(reconciled.problem, plan), seed
            assert decisions(plan.before(reconciled.now)) == decisions(
                reconciled.done.before(reconciled.now)
            ), seed
            assert not again.rejected, seed
            assert decisions(again.plan) == decisions(plan), seed


@pytest.mark.parametrize("seed", range(3))
def test_replanning_gives_a_checked_plan_and_a_bound_below_every_other(seed):
    results = []

    def solved(reconciled):
        results.append(replan(reconciled, SolveParams(time_limit=600, gap=0, threads=1), change_cost=0.0))
        return results[-1].plan

    for reconciled, plan, again in play(seed, solved):
        result = results[-1]
        assert not [each for each in result.evaluation.violations if each.rule in PHYSICAL]
        assert result.evaluation == check(reconciled.problem, plan)
        assert check(again.problem, again.plan).objective == pytest.approx(result.evaluation.objective)
        for other in range(5):
            rival = check(
                reconciled.problem, reconciled.stitched(random_plan(reconciled.residual_problem()[0], other))
            )
            assert not rival.sound or result.bound <= rival.objective + 1e-6


def test_confirming_every_decision_changes_nothing():
    for seed in range(40):
        fleet = random_problem(seed, steps=9, systems=3, rules=True)
        plan = random_plan(fleet, seed)
        jobs = [job for job in check(fleet, plan).jobs if job.start is not None]
        events = [
            Event(f"d{job}", job.end, Kind.REPAIR_DONE, job.serial)
            for job in jobs
            if job.start < job.end <= 9
        ]
        events += [
            Event(str(each), each.step, Kind.REPLACED, each.serial_out, serial_in=each.serial_in)
            for each in plan.replacements
        ]
        events += [
            Event(str(each), each.start, Kind.REPAIR_STARTED, each.serial)
            for each in plan.repairs
            if each.start >= 1
        ]
        reconciled = reconcile(fleet, plan, events, 9)
        assert (reconciled.rejected, reconciled.disruptions, reconciled.assumed) == ({}, {}, ()), seed
        assert decisions(reconciled.plan) == decisions(plan), seed
        assert check(reconciled.problem, reconciled.plan).objective == check(fleet, plan).objective, seed
