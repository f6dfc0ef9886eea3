"""One plan by serial: built from targets, annealed, and read off again."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from copy import copy
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.problem import Contract, Key
from models.solver.kernels.arrays import NONE
from models.solver.scales import typical_cost
from models.solver.serial.kernels import records
from models.solver.serial.kernels.construction import construct
from models.solver.serial.kernels.moves import anneal, forget_idle_wishes
from models.solver.serial.kernels.records import ANY_WAY, BOUGHT, BUY, NEVER, NO_WAY, SerialPlan
from models.solver.serial.tables import FleetTables, as_records
from models.solver.serials import on_lines

CHANCES = np.cumsum([0.30, 0.27, 0.13, 0.07, 0.07, 0.06, 0.11])
"""Of each kind of move, in the order in which the kernel names them."""
LOYALTY = 0.05
"""Of the change cost: what keeping a published spare, repair or order is worth."""
LEAST_MOVES = 2_000
MOVES_A_SLICE = 20_000
"""The clock is read, and the temperature lowered, at least after so many: a few hundredths of a second."""


class Cooling(NamedTuple):
    """How one run anneals. Temperatures are shares of each type's heat."""

    moves: int
    """For each replacement."""
    first: float
    last: float = 0.002
    rules_give: bool = False
    """Whether a broken rule is cheap at first, so that the search can pass through worse plans."""


class Target(NamedTuple):
    """A replacement to aim for, and the job after it. The fields are those of the kernel's record."""

    step: int
    chain: int = NONE
    start: int = 0
    option: int = NONE
    way: int = ANY_WAY
    told: bool = False
    fixed: bool = False


class Targets(NamedTuple):
    """What a first plan aims for."""

    by_position: dict[int, list[Target]]
    by_chain: dict[int, Target]
    """For the job of a component that does not begin installed."""


def targets_of_plan(tables: FleetTables, plan: Plan, guessed: frozenset[str] = frozenset()) -> Targets:
    """The work of a plan, as far as this problem has its subjects. Of a `guessed` type, only the steps."""
    problem, index, targets = tables.problem, tables.guide.intervals.index, Targets(defaultdict(list), {})
    chain_of = dict(tables.chain_of)
    jobs: dict[Key, list[tuple[float, dict[str, Any]]]] = defaultdict(list)
    successors: list[tuple[int, str, str, str]] = list(plan.purchases)
    known = problem.types.keys() - guessed
    for repair in sorted(each for each in plan.repairs if each.start >= 1 and each.type in known):
        kind, number = problem.types[repair.type], tables.guide.loop.type_index[repair.type]
        option = tables.fleet.kinds[number]["first_option"] + kind.options.index(kind.option(repair.workshop))
        jobs[repair.key].append((repair.start, {"start": repair.start, "option": option}))
        if kind.option(repair.workshop).exchange:
            successors.append((repair.start, repair.type, placeholder(repair.serial), repair.serial))
    for _, name, serial, replaces in sorted(successors, key=lambda each: (len(each[3]), each[0])):
        if (name, replaces) in chain_of:
            chain_of[name, serial] = chain_of[name, replaces]
    for order_step, name, _, replaces in plan.purchases:
        if (name, replaces) in chain_of:
            jobs[name, replaces].append(
                (np.inf, {"start": order_step + (problem.types[name].lead_time or 0), "way": BUY})
            )

    def job_after(key: Key, step: int) -> dict[str, Any]:
        """Where the plan has none, none is wished: it would take the line of one of the plan's later jobs."""
        return next((job for start, job in jobs.get(key, ()) if start >= step), {"way": NO_WAY})

    for step, position, serial_out, serial_in in sorted(plan.replacements):
        if position in index and step in problem.horizon:
            chain = chain_of.get((position.type, serial_in), NONE)
            told = Target(step, chain, told=True, **job_after((position.type, serial_out), step))
            targets.by_position[index[position]].append(told if position.type in known else Target(step))
    for key in jobs.keys() & tables.chain_of.keys():
        targets.by_chain[chain_of[key]] = Target(0, told=True, **job_after(key, 1))
    return targets


class SerialSolution:
    """Chains that are physically possible, and their books."""

    def __init__(self, tables: FleetTables, targets: Targets, cap_price: float) -> None:
        self._tables, self._fleet = tables, tables.fleet
        intervals = tables.guide.intervals
        self._fleet.kinds["heat"] = self._heat()
        by_position = [
            self._completed(place, targets.by_position.get(place, []))
            for place in range(len(intervals.positions))
        ]
        longest = max(map(len, by_position), default=0)
        self.plan = self._empty_plan(
            min(max(2 * longest, self._most_stays()) + 6, tables.problem.steps + 2), cap_price
        )
        for chain, target in targets.by_chain.items():
            stay = self.plan.stays[chain, 0]
            stay["start"], stay["option"], stay["way"] = target.start, target.option, target.way
            if target.told:
                stay["told_start"], stay["told_option"] = target.start, target.option
        firsts = np.cumsum([0, *map(len, by_position)])[:-1]
        listed = as_records(records.TARGET, [target._asdict() for own in by_position for target in own])
        on = np.append(self.plan.stays["position"][:, 0], firsts).astype(int)
        construct(self._fleet, self.plan, listed, on)

        order = np.argsort(intervals.system, kind="stable")
        systems = len(tables.problem.systems)
        self._by_system = np.append(
            systems + 1 + intervals.system[order].searchsorted(np.arange(systems + 1)), order
        )

    def _heat(self) -> np.ndarray:
        """By type, about what a stay and an occasion are worth."""
        guide, weight = self._tables.guide, self._tables.guide.objective.cost_weight
        run_prices = np.array([each.run_price or 0.0 for each in guide.loop.pooled])
        return weight * run_prices + typical_cost(guide)

    def _most_stays(self) -> int:
        """About as many as the shortest-lived type needs."""
        intervals = self._tables.guide.intervals
        life = intervals.profiles.last_end[:, 1].min(initial=intervals.end) - 1
        return 2 * intervals.end // max(int(life), 1)

    def _completed(self, place: int, targets: list[Target]) -> list[Target]:
        """In order, in windows, with the pinned steps, and ending at T+1."""
        intervals = self._tables.guide.intervals
        by_step = {each.step: each for each in targets if not intervals.pins.keep[place, each.step]}
        for step in np.flatnonzero(intervals.pins.replace[place] + intervals.frozen.replace[place]).tolist():
            by_step[step] = by_step.get(step, Target(step))._replace(fixed=True)
        return [
            *(by_step[step] for step in sorted(by_step) if intervals.window[place, step]),
            Target(intervals.end),
        ]

    def _empty_plan(self, width: int, cap_price: float) -> SerialPlan:
        tables, fleet, guide = self._tables, self._fleet, self._tables.guide
        chains, objective = tables.chains.copy(), guide.objective
        stays = np.zeros((len(chains), width), records.STAY)
        for name in "option", "told_chain", "told_start", "told_option":
            stays[name] = NONE
        stays["cheap_head"] = NEVER
        stays["position"][:, 0] = [
            guide.intervals.index[each.position] if each.position else NONE for each in tables.components
        ]
        fines_are_costs = tables.problem.contract is Contract.AVAILABILITY
        weights = {
            "cost": objective.cost_weight,
            "contract": objective.contract_weight,
            "guiding_contract": objective.contract_weight + cap_price,
            "guiding_fine": objective.cost_weight
            if fines_are_costs
            else objective.contract_weight + cap_price,
            "fines_are_costs": fines_are_costs,
            "cap": np.inf,
            "above_cap": 3 * cap_price + typical_cost(guide),
            "broken": self._rule_price(),
            "loyalty": LOYALTY * guide.start.change_cost,
            "margin": tables.problem.margin,
            "frozen_steps": guide.start.frozen_steps,
            "steps": tables.problem.steps,
        }
        jobs = np.zeros((len(chains), 2 * width + 8), records.JOB)
        return SerialPlan(
            chains=chains,
            stays=stays,
            jobs=jobs,
            holder=np.full(fleet.window.shape, NONE, np.int32),
            sharing=np.zeros(fleet.occasion_cost.shape, int),
            used=np.zeros(fleet.capacity.shape, int),
            totals=np.zeros(1, records.TOTALS),
            weights=as_records(records.WEIGHTS, [weights]),
            saved=np.zeros(len(chains), int),
            saved_chains=np.zeros_like(chains),
            saved_stays=np.zeros((len(chains) + 1, width), records.STAY),
            saved_jobs=np.zeros(jobs.shape, records.JOB),
            part=np.zeros(1, records.PART),
            nets=np.zeros(guide.loop.most_options, int),
            by_limit=np.zeros((2, fleet.serials["limits"].max(initial=0))),
            by_task=np.zeros((3, fleet.serials["tasks"].max(initial=0))),
        )

    def _rule_price(self) -> float:
        """Above what any move could gain by it."""
        kinds = self._fleet.kinds
        return 3 * kinds["margin_price"].max(initial=0) + 30 * kinds["heat"].max(initial=1)

    def copy(self, seed: int) -> "SerialSolution":
        """Another run, from the same plan."""
        other = copy(self)
        # Rows of the room for saved chains are hardly ever reached, and take no memory until then.
        room = {"saved_stays", "saved_jobs"}
        other.plan = SerialPlan._make(
            np.zeros(each.shape, each.dtype) if name in room else each.copy()
            for name, each in self.plan._asdict().items()
        )
        other.plan.totals["seed"] = np.random.default_rng(seed).integers(2**63)
        return other

    def cap_at(self, room: float) -> None:
        """The contract's term may rise by so much, or must fall if that is negative."""
        self.plan.weights["cap"] = self.plan.totals["term"] + room

    @property
    def replacements(self) -> int:
        """How many the plan has."""
        return int((self.plan.chains["stays"] - 1).sum())

    def anneal(self, cooling: Cooling, time_used: Callable[[], float]) -> None:
        """It hurries through its temperatures if its time would run out first."""
        fleet, plan = self._fleet, self.plan
        heat = fleet.kinds["heat"][fleet.positions["kind"]]
        total = cooling.moves * (self.replacements + 1) + LEAST_MOVES
        moves = int(min(MOVES_A_SLICE, total // 30 + 1))
        for done in count() if len(heat) else ():
            progress = min(max(done * moves / total, time_used()), 1.0)
            temperature = cooling.first * (cooling.last / cooling.first) ** progress * (progress < 0.97)
            soft = heat.mean() * 0.2 / records.OVERRUN
            plan.weights["broken"] = (
                soft * (self._rule_price() / soft) ** min(2 * progress**3, 1)
                if cooling.rules_give
                else self._rule_price()
            )
            anneal(fleet, plan, self._places_to_try(), self._by_system, CHANCES, moves, float(temperature))
            if progress >= 1:
                break
        forget_idle_wishes(fleet, plan)

    def _places_to_try(self) -> np.ndarray:
        """Each position as often as it deserves a move. Types that pass a limit get at least half of them."""
        kinds, chains = self._fleet.positions["kind"], self.plan.chains
        heat, replaced = self._fleet.kinds["heat"][kinds], (self.plan.holder[:, 1:] != NONE).sum(axis=1)
        attention = (replaced + 0.05) * np.sqrt(heat / heat.min())
        is_broken = np.isin(kinds, chains["kind"][chains["broken"] > records.OVERRUN / 2])
        if is_broken.any():
            attention[is_broken] *= max(attention[~is_broken].sum() / attention[is_broken].sum(), 1)
        return np.repeat(np.arange(len(kinds)), np.ceil(4 * attention).astype(int))

    def as_plan(self) -> Plan:
        """With serials, workscopes and lines."""
        tables, problem = self._tables, self._tables.problem
        on: dict[tuple[int, int], str] = {}
        repairs, purchases, taken = [], [], {each.key for each in problem.components}
        for number, first in enumerate(tables.components):
            serial, ordered = first.serial, first.ordered
            for place, tail, jobs in self._entries(number):
                on[place, tail] = serial
                for tasks, option, start, end in jobs:
                    if option == BOUGHT:
                        purchases.append(
                            Purchase(start, first.type, _unused(first.type, serial, taken), serial)
                        )
                        serial, ordered = purchases[-1].serial, None
                    else:
                        repairs.append((self._repair((first.type, serial), tasks, option, start), end))
                        serial = placeholder(serial) if self._fleet.options[option]["exchange"] else serial
            if ordered is not None:
                purchases.append(Purchase(ordered, first.type, placeholder(serial), serial))
        fitted, positions = sorted(key for key in on if key[0] != NONE), tables.guide.intervals.positions
        replacements = sorted(
            Replacement(later[1], positions[later[0]], on[earlier], on[later])
            for earlier, later in pairwise(fitted)
            if later[1]
        )
        return Plan(
            tuple(replacements), on_lines(problem, tables.guide.start.plan, repairs), tuple(sorted(purchases))
        )

    def _repair(self, key: Key, task_bits: Any, option: int, start: int) -> Repair:
        programme, terms = self._tables.problem.programme(*key), self._fleet.options[option]
        done = (
            task.name
            for rank, task in enumerate(programme.shop)
            if int(task_bits[rank // 64]) >> rank % 64 & 1
        )
        workscope = programme.all_shop_work if terms["exchange"] else tuple(sorted(done))
        workshop = self._tables.guide.loop.workshops[terms["workshop"]]
        return Repair(start, *key, workshop, tasks=None if programme.renews else workscope)

    def _entries(self, number: int) -> Iterator[tuple[int, int, list[tuple[Any, int, int, int]]]]:
        """Each of a chain's stays, with the repairs and purchases that follow it."""
        chain = self.plan.chains[number]
        jobs = self.plan.jobs[number, : chain["jobs"]].tolist()
        for index, (place, tail, *_) in enumerate(self.plan.stays[number, : chain["stays"]].tolist()):
            own = [
                (tasks, option, start, end) for tasks, after, option, start, end, *_ in jobs if after == index
            ]
            yield place, tail, [job for job in own if job[1] != records.GIVEN]


def _unused(type_name: str, replaces: str, taken: set[Key]) -> str:
    serial = placeholder(replaces)
    while (type_name, serial) in taken:
        serial += "+"
    taken.add((type_name, serial))
    return serial
