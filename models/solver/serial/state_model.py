"""The networks of states as one model for HiGHS, tied together by positions, occasions, lines and stock."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.terms import Contract
from models.solver.instance import Instance
from models.solver.kernels.arrays import NONE
from models.solver.mip.compiled import standard_form
from models.solver.mip.formulation import total, weighted
from models.solver.mip.highs import MipLimits, Scale, SubMip
from models.solver.serial.states import Move, StateNetwork
from models.solver.serials import on_lines


class StateResult(NamedTuple):
    """What HiGHS found and proved."""

    bound: float
    """Infinite if the model has no solution."""
    plan: Plan | None
    """Given only if no component became anonymous."""
    finished: bool
    replaced: tuple[tuple[int, int], ...] = ()
    """The positions and steps of its best solution's replacements, for a real plan to aim at."""


class StateModel:
    """It allows sound plans alone. Each variable counts the components that make one move."""

    def __init__(self, relaxed: Instance, networks: Mapping[str, StateNetwork], keeps_frozen: bool) -> None:
        self._relaxed, self._networks, self.model = relaxed, networks, pyo.ConcreteModel()
        types = relaxed.loop.type_index
        self._moves = [(types[name], move) for name, network in networks.items() for move in network.moves]
        self.model.moved = pyo.Var(range(len(self._moves)), bounds=(0, len(relaxed.problem.components)))
        self.model.rules = pyo.ConstraintList()
        self._is_contradictory = False
        self._holding: dict[tuple[int, int], list] = defaultdict(list)
        self._cost: list[Any] = []
        self._term: list[Any] = []
        self.define_flow()
        self.define_replacements(keeps_frozen)
        self.define_shared_resources()
        self.define_stock()
        self.define_objective()

    def _by(self, field: str) -> dict[tuple[int, Any], list]:
        """The variables, by type and by a field of their moves."""
        found = defaultdict(list)
        for (kind, move), moved in zip(self._moves, self.model.moved.values(), strict=True):
            if (value := getattr(move, field)) is not None:
                found[kind, value].append(moved)
        return found

    def define_flow(self) -> None:
        """Each component leaves the register once, and each state is left as often as it is reached."""
        leaving, arriving, types = self._by("tail"), self._by("head"), self._relaxed.loop.type_index
        sources = {
            (types[each.type], each.key) for network in self._networks.values() for each in network.sources
        }
        self._is_contradictory |= any(source not in leaving for source in sources)
        for node in {**leaving, **arriving}:
            self.model.rules.add(total(leaving[node]) == total(arriving[node]) + int(node in sources))

    def define_replacements(self, keeps_frozen: bool) -> None:
        """One comes off wherever one goes on, at an occasion, and as the pins and frozen steps say."""
        model, intervals = self.model, self._relaxed.intervals
        on, off = ({node: each for (_, node), each in self._by(field).items()} for field in ("on", "off"))
        wanted, barred = intervals.pins.replace > 0, intervals.pins.keep > 0
        if keeps_frozen:
            wanted, barred = wanted | (intervals.frozen.replace > 0), barred | (intervals.frozen.keep > 0)
        nodes = sorted(on.keys() | off.keys())
        self._is_contradictory |= any(tuple(node) not in on for node in np.argwhere(wanted).tolist())
        model.replaced = pyo.Var(nodes, domain=pyo.Binary)
        model.occasion = pyo.Var(
            sorted({(intervals.system.item(place), step) for place, step in nodes}), domain=pyo.Binary
        )
        for node, replaced in model.replaced.items():
            model.rules.add(total(on.get(node, ())) == replaced)
            model.rules.add(total(off.get(node, ())) == replaced)
            model.rules.add(
                replaced <= model.occasion[intervals.system.item(node[0]), node[1]] * int(not barred[node])
            )
            if wanted[node]:
                model.rules.add(replaced >= 1)
        for (system, step), occasion in model.occasion.items():
            self._cost.append(
                self._relaxed.objective.cost_weight * intervals.occasion_cost.item(system, step) * occasion
            )
            for row in self._relaxed.resources.of_occasion[system].tolist():
                self._holding[row, step].append(occasion)

    def define_shared_resources(self) -> None:
        """Repairs in progress and occasions never hold more of a resource than there is."""
        loop, resources = self._relaxed.loop, self._relaxed.resources
        starting: dict[tuple[int, int, int], list] = defaultdict(list)
        for (kind, (workshop, start, end, _)), each in self._by("repair").items():
            rank = [option.workshop for option in loop.kinds[kind].options].index(workshop)
            for row in resources.of_repair[kind * loop.most_options + rank].tolist():
                starting[row, start, min(end, loop.steps + 1)] += each if row != NONE else []
        self.model.starts = pyo.Var(
            [key for key, each in starting.items() if each], domain=pyo.NonNegativeIntegers
        )
        for (row, start, end), starts in self.model.starts.items():
            self.model.rules.add(total(starting[row, start, end]) == starts)
            for step in range(start, end):
                self._holding[row, step].append(starts)
        for when, each in self._holding.items():
            if when[0] != NONE:
                self.model.rules.add(total(each) <= resources.capacity.item(when))

    def define_stock(self) -> None:
        """It keeps its floor, earns the availability, and covers the risk of unscheduled removals."""
        model, relaxed = self.model, self._relaxed
        joining, leaving = self._by("joins_shelf"), self._by("leaves_shelf")
        index = [(kind, step) for kind in range(len(relaxed.loop.kinds)) for step in relaxed.problem.horizon]
        model.stock = pyo.Var(index, domain=pyo.NonNegativeReals)
        model.cover = pyo.Var(
            [tuple(each) for each in np.argwhere(relaxed.risk_saved).tolist()], bounds=(0, 1)
        )
        levels = defaultdict(list)
        for (kind, step, _), cover in model.cover.items():
            levels[kind, step].append(cover)
        for (kind, step), stock in model.stock.items():
            before = model.stock[kind, step - 1] if step > 1 else 0
            model.rules.add(total([stock, *leaving[kind, step]]) == total([before, *joining[kind, step]]))
            if floor := relaxed.loop.floor.item(kind):
                model.rules.add(stock >= floor)
            if levels[kind, step]:
                model.rules.add(total(levels[kind, step]) <= stock)
        self._term.append(weighted(model.stock.values(), (-relaxed.stock_value.item(each) for each in index)))
        self._cost.append(
            weighted(model.cover.values(), (-relaxed.risk_saved.item(each) for each in model.cover))
        )
        self._cost.append(relaxed.risk(np.zeros(relaxed.pool.shape)))

    def define_objective(self) -> None:
        """The weighted costs, plus the contract's term, which a front also caps."""
        model, relaxed, goal = self.model, self._relaxed, self._relaxed.objective
        moves, moved = [move for _, move in self._moves], list(model.moved.values())
        self._cost.append(weighted(moved, (move.cost for move in moves)))
        if relaxed.problem.contract is Contract.AVAILABILITY:
            self._cost.append(weighted(moved, (goal.cost_weight * move.fine for move in moves)))
        else:
            self._term.append(weighted(moved, (move.fine for move in moves)))
        term, cost = pyo.quicksum(self._term), pyo.quicksum(self._cost)
        if goal.contract_cap is not None:
            model.above_cap = pyo.Var(bounds=(0, 0))
            model.rules.add(term - model.above_cap <= goal.contract_cap)
        model.goal = pyo.Objective(
            expr=cost + goal.cost_weight * relaxed.intervals.idle_cost + goal.contract_weight * term
        )

    def solve(self, limits: MipLimits) -> StateResult:
        """`good_enough` may end it early."""
        if self._is_contradictory:
            return StateResult(np.inf, None, True)
        variables = list(self.model.component_data_objects(pyo.Var))
        program, costs, offsets = standard_form(self.model, variables)
        integer = np.array([each.is_integer() for each in variables])
        is_exact = all(network.is_exact for network in self._networks.values())
        while True:
            whole = SubMip(program, np.zeros(len(variables)), np.ones(len(variables), bool), integer)
            values, flows = (
                whole.minimise(costs[0], None, limits, Scale(offsets[0], 0.0)),
                slice(len(self._moves)),
            )
            if values is None:
                return StateResult(whole.bound + offsets[0], None, whole.finished)
            # Flows mostly come out whole by themselves, and branching on them is slow.
            is_whole = np.allclose(values[flows], values[flows].round())
            if is_whole or not is_exact or integer[flows].all():
                break
            integer[flows] = True
        plan = self._plan(values) if is_exact and is_whole else None
        made = (move for (_, move), times in zip(self._moves, values.tolist(), strict=False) if times > 1e-6)
        return StateResult(
            whole.bound + offsets[0], plan, whole.finished, tuple({move.on for move in made if move.on})
        )

    def _plan(self, values: np.ndarray) -> Plan:
        """Follows each component along moves that are still to be made."""
        problem, positions = self._relaxed.problem, self._relaxed.intervals.positions
        to_make: dict[tuple[int, Hashable], list[Move]] = defaultdict(list)
        for (kind, move), times in zip(self._moves, values.round().astype(int).tolist(), strict=False):
            to_make[kind, move.tail] += [move] * times
        on, off, repairs, purchases = {}, {}, [], []
        for name, network in self._networks.items():
            kind = self._relaxed.loop.type_index[name]
            for component in network.sources:
                serial, node = component.serial, component.key
                while node is not None:
                    move = to_make[kind, node].pop()
                    node = move.head  # type: ignore[assignment]
                    on[move.on] = off[move.off] = serial
                    if move.repair:
                        workshop, start, end, workscope = move.repair
                        tasks = None if problem.programme(name, serial).renews else workscope
                        repairs.append((Repair(start, name, serial, workshop, tasks=tasks), end))
                        if problem.types[name].option(workshop).exchange:
                            serial = placeholder(serial)
                    if move.order is not None:
                        purchases.append(Purchase(move.order, name, placeholder(serial), serial))
                        serial = placeholder(serial)
        replacements = sorted(Replacement(at[1], positions[at[0]], off[at], on[at]) for at in on if at)
        return Plan(
            tuple(replacements),
            on_lines(problem, self._relaxed.start.plan, repairs),
            tuple(sorted(purchases)),
        )
