"""Seeded random fleets, solved again by the paper's model and by trying every plan."""

from dataclasses import replace
from functools import cache, partial
from itertools import islice, product

import pytest

from benchmarks.generate import Kind, generate
from models.checker import check
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Contract, State
from models.domain.result import Rule, Status
from models.reference import solve_reference
from models.reliability.weibull import WeibullCosts
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import by_system, net_prices, search, solve
from models.solver.by_system import SystemDual
from models.solver.heuristics.construction import published_solution
from models.solver.instance import Instance
from models.solver.lagrangian import LagrangianDual
from models.solver.pooling import tracked_types
from models.solver.shortest_paths import Network, RuleCosts
from models.solver.tracker import IncumbentTracker
from tests.fleets import (
    random_ownership_problem,
    random_problem,
    random_programme_problem,
    random_real_problem,
)

EXACT = SolveParams(gap=0, threads=1)
GIVING = (Rule.LIMIT, Rule.PIN, Rule.MIN_STOCK)


KINDS = {
    "paper": partial(random_problem, steps=6, spares=4),
    "rules": partial(random_problem, steps=6, spares=4, rules=True),
    "life": partial(random_real_problem, curves=True),
    "risk": partial(random_real_problem, risk=True),
    "used": partial(random_real_problem, used=True, curves=True, risk=True, rules=False),
    "worn": partial(random_real_problem, worn=True, risk=True),
    "programme": random_programme_problem,
    "ownership": random_ownership_problem,
    "programme with risk": partial(random_programme_problem, risk=True),
}
BY_SERIAL = ["used", "worn", "programme", "programme with risk", "ownership"]

POOLED_EXACTLY = list(product(Contract, ["paper", "rules", "life", "risk"]))
FLEETS_BY_SERIAL = {Contract.AVAILABILITY: 3, Contract.TURNAROUND: 2, Contract.TURNAROUND_PER_REPAIR: 2}
"""The reference model takes seconds for each. The draws are the same under every contract."""


@cache
def with_optima(contract, kind, count):
    fleets = (KINDS[kind](seed, contract) for seed in range(200))
    fleets = (
        fleet for fleet in fleets if bool(tracked_types(fleet, WarmStart(Plan()))) == (kind in BY_SERIAL)
    )
    solved = ((fleet, solve_reference(fleet, pooled=kind in BY_SERIAL).objective) for fleet in fleets)
    return list(islice((each for each in solved if each[1] is not None), count))


@pytest.mark.parametrize(("contract", "kind"), POOLED_EXACTLY)
def test_the_pooled_models_agree_with_the_papers(contract, kind, monkeypatch):
    known = with_optima(contract, kind, 8)
    assert len(known) == 8
    for fleet, optimum in known:
        result = solve(fleet, EXACT)
        assert result.status is Status.OPTIMAL
        # The objective is the checker's and the bound is the solver's.
        assert [result.evaluation.objective, result.bound] == pytest.approx([optimum] * 2, abs=1e-4)

    # Down the big-case path: with no model small enough to prove, the bound is that of the prices alone.
    monkeypatch.setattr(search, "SMALL_ARCS", -1)
    monkeypatch.setattr(search, "PROVABLE_ARCS", -1)
    for fleet, optimum in known[:4]:
        bounds = []
        monkeypatch.setattr(
            IncumbentTracker, "show", lambda tracker, *_, seen=bounds: seen.append(tracker.bound)
        )
        result = solve(fleet, SolveParams(time_limit=0.3, gap=0.02, threads=1))
        assert max(bounds) <= optimum + 1e-5
        assert not result.evaluation.sound or result.evaluation.objective >= optimum - 1e-4


@pytest.mark.parametrize(("contract", "kind"), list(product(Contract, BY_SERIAL)))
def test_where_serials_differ_the_solver_proves_the_reference_models_optimum(contract, kind):
    known = with_optima(contract, kind, FLEETS_BY_SERIAL[contract])
    assert len(known) == FLEETS_BY_SERIAL[contract]
    for fleet, optimum in known:
        result = solve(fleet, EXACT)
        assert result.status is Status.OPTIMAL
        assert [result.evaluation.objective, result.bound] == pytest.approx([optimum] * 2, abs=1e-4)


def test_listing_states_ends_though_rounding_makes_a_lap_through_the_workshop_seem_a_gain():
    fleet = KINDS["worn"](17, Contract.TURNAROUND_PER_REPAIR)

    assert solve_reference(fleet, pooled=True).objective is None
    assert solve(fleet, EXACT).status is Status.INFEASIBLE


def test_a_part_used_spare_goes_on_along_its_wear_curve():
    for number, (fleet, _) in enumerate(with_optima(Contract.AVAILABILITY, "used", 8)):
        wearing = {
            "interval_costs": WeibullCosts(3, 10, 5, 200),
            "wear_meter": "hours",
            "life_priced": number % 2,
        }
        fleet = replace(fleet, types={name: replace(kind, **wearing) for name, kind in fleet.types.items()})
        result, optimum = solve(fleet, EXACT), solve_reference(fleet).objective
        assert [result.evaluation.objective, result.bound] == pytest.approx([optimum] * 2, abs=1e-4)


def priced(fleet, passes):
    instance = Instance(fleet, Objective(1.0, fleet.weight), WarmStart(Plan()))
    network = Network(instance, RuleCosts(1e4, 1e5, 1e6), every_window=False)
    return LagrangianDual(network, instance.objective).climb(passes, lambda: 0)


@pytest.mark.parametrize(("contract", "kind"), POOLED_EXACTLY)
def test_solving_each_system_whole_never_bounds_above_the_optimum(contract, kind, monkeypatch):
    monkeypatch.setattr(by_system, "PASSES", 60)
    raised = 0
    for fleet, optimum in with_optima(contract, kind, 8):
        # So few passes leave the shares poor, and the systems much to add.
        relaxation = priced(fleet, 3)
        # A beam of one state misses the best occasions, and out of time there is no search at all.
        for entries, time_used in (2**12, 0), (1, 0), (2**12, 1):
            monkeypatch.setattr(by_system, "MOST_ENTRIES", entries)
            bound = SystemDual(relaxation, 1).bound(1, lambda used=time_used: used)
            assert bound <= optimum + 1e-5
            raised += bound > relaxation.bound + 1e-3
    assert raised >= 2


@pytest.mark.parametrize("kind", ["paper", "rules", "life", "risk"])
def test_pricing_nets_neither_bounds_above_the_optimum_nor_rules_it_out(kind, monkeypatch):
    monkeypatch.setattr(by_system, "PASSES", 20)
    raised = 0
    for fleet, optimum in with_optima(Contract.TURNAROUND, kind, 8):
        relaxation = priced(fleet, 200)
        network, instance = relaxation.network, relaxation.network.instance
        best_plan = published_solution(instance, solve(fleet, EXACT).plan)
        best_arcs = instance.intervals.path_through(instance.replaced(best_plan))
        # With so few nets as -1 to 1, nearly every component reaches an outer one.
        for widest in (1, 3, net_prices.widest_net(instance)) if instance.netted.any() else ():
            nets = net_prices.NetPrices(network, widest)
            best = LagrangianDual(network, instance.objective, 1, relaxation, nets).climb(120, lambda: 0)
            assert best.bound <= optimum + 1e-5
            kept = best.labels.arcs(optimum - best.bound + 1e-5)
            assert len(kept.union(best_arcs)) == len(kept)
            assert SystemDual(best, 1, nets).bound(1, lambda: 0) <= optimum + 1e-5
            raised += best.bound > relaxation.bound + 0.01
    assert raised


@pytest.mark.parametrize("seed", range(3))
def test_one_system_with_ample_spares_is_bounded_at_its_optimum(seed, monkeypatch):
    fleet = generate(Kind(types=6, components=9, systems=1, steps=24, lines=30, limits=(7, 12)), seed)
    types = {name: replace(kind, availability_weight=0, min_stock=0) for name, kind in fleet.types.items()}
    fleet = replace(fleet, types=types)
    optimum, relaxation = solve_reference(fleet).objective, priced(fleet, 3)
    monkeypatch.setattr(by_system, "PASSES", 0)
    assert relaxation.bound < optimum - 1
    assert SystemDual(relaxation, 2).bound(1, lambda: 0) == pytest.approx(optimum)
    monkeypatch.setattr(by_system, "MOST_ENTRIES", 1)
    assert SystemDual(relaxation, 2).bound(1, lambda: 0) <= optimum + 1e-5


@pytest.mark.parametrize(("contract", "kind"), list(product(Contract, BY_SERIAL)))
def test_a_large_fleets_stages_never_bound_above_the_optimum(contract, kind):
    params = replace(EXACT, without=frozenset({"solve_by_states"}))
    for fleet, optimum in with_optima(contract, kind, FLEETS_BY_SERIAL[contract]):
        bounds = []
        result = solve(
            fleet, replace(params, on_progress=lambda progress, seen=bounds: seen.append(progress.bound))
        )
        assert result.evaluation.sound and result.evaluation.objective >= optimum - 1e-4
        assert max(bound for bound in bounds if bound is not None) <= optimum + 1e-4


def every_plan(fleet, plan, holders, waiting, step=1):
    """Tries everything, and leaves it to the checker to say what is physically possible."""
    found = check(fleet, plan)
    if any(each.rule not in GIVING for each in found.violations):
        return
    if step > fleet.steps:
        yield found
        return
    loose = [each.serial for each in fleet.components if each.serial not in {*holders.values(), *waiting}]
    for serials in product([None, *loose], repeat=len(holders)):
        swaps = [
            Replacement(step, at, holders[at], new) for at, new in zip(holders, serials, strict=True) if new
        ]
        queue = [*waiting, *(each.serial_out for each in swaps)]
        for shops in product([None, *fleet.workshops], repeat=len(queue)):
            starts = [
                Repair(step, "T0", serial, shop) for serial, shop in zip(queue, shops, strict=True) if shop
            ]
            yield from every_plan(
                fleet,
                Plan((*plan.replacements, *swaps), (*plan.repairs, *starts)),
                holders | {each.position: each.serial_in for each in swaps},
                [serial for serial, shop in zip(queue, shops, strict=True) if not shop],
                step + 1,
            )


def rank(evaluation):
    amounts = [sum(each.amount for each in evaluation.violations if each.rule is rule) for rule in GIVING]
    return [*amounts, round(evaluation.objective, 6)]


@pytest.mark.parametrize("contract", Contract)
def test_no_plan_beats_the_solvers_even_when_rules_must_give(contract):
    fleets = (random_problem(seed, contract, steps=4, types=1, spares=2, rules=True) for seed in range(1000))
    statuses = set()
    for fleet in islice((each for each in fleets if each.installed and len(each.components) <= 3), 12):
        holders = {position: each.serial for position, each in fleet.installed.items()}
        waiting = [
            each.serial for each in fleet.components if each.state in (State.UNSERVICEABLE, State.TO_WORKSHOP)
        ]
        best = min(map(rank, every_plan(fleet, Plan(), holders, waiting)))
        result = solve(fleet, EXACT)
        assert rank(result.evaluation) == pytest.approx(best)
        assert result.status is (Status.INFEASIBLE if any(best[:-1]) else Status.OPTIMAL)
        statuses.add(result.status)
    assert len(statuses) == 2
