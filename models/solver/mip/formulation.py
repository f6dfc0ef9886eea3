"""The pooled model: the one place where the rules are written for the solver.

Components of a type are interchangeable on the shelf, so the paper's index j is gone and stocks are counts.
Numbers in brackets are the paper's equations. Rules that may give have a measure of how far they do; the
search minimises those in order, and the goal last.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from models.domain.problem import State
from models.domain.ranking import LexicographicCost
from models.solver.instance import Instance
from models.solver.intervals import Arcs
from models.solver.kernels.arrays import NONE
from models.solver.mip.netting_network import NettingNetwork


def total(terms: Iterable[Any]) -> LinearExpression:
    """A sum, built far more quickly than by Pyomo's operators."""
    return LinearExpression(list(terms))


def weighted(variables: Iterable[Any], weights: Iterable[float]) -> LinearExpression:
    """A weighted sum, without its zero terms."""
    return total(weight * variable for variable, weight in zip(variables, weights, strict=True) if weight)


class Formulation:
    """Over the given intervals alone. Variables of the repair loop are indexed by type first."""

    def __init__(self, instance: Instance, arcs: Arcs) -> None:
        self.instance, self.arcs, self.loop = instance, arcs, instance.loop
        self.model = pyo.ConcreteModel()
        self.networks: dict[int, NettingNetwork] = {}
        self._netted_types = np.flatnonzero(instance.netted).tolist()
        self._term: list[Any] = []
        self._measures: dict[str, Any] = {}
        self.define_interval_flow()
        self.define_occasions()
        self.define_repair_starts()
        self.define_shared_resources()
        self.define_serviceable_stock()
        self.define_shortage_risk()
        self.define_unserviceable_stock()
        self.define_netting()
        self.define_limits_and_pins()
        self.define_frozen_steps()
        self.define_objective()
        self.model.measure = pyo.Objective(
            LexicographicCost._fields, rule=lambda _, name: self._measures[name]
        )

    def _add(self, name: str, rows: Mapping[Any, Any]) -> None:
        self.model.add_component(name, pyo.Constraint(list(rows), rule=rows))

    def define_interval_flow(self) -> None:
        """(1a), (1b): one interval leaves the start, and one arrives at and leaves each replacement."""
        model, end = self.model, self.instance.intervals.end
        model.interval = pyo.Var(
            list(zip(*(each.tolist() for each in self.arcs), strict=True)), bounds=(0, 1)
        )
        arriving, leaving = defaultdict(list), defaultdict(list)
        for (position, tail, head), interval in model.interval.items():
            leaving[position, tail].append(interval)
            arriving[position, head].append(interval)
        model.replaced = pyo.Var(
            sorted({node for node in [*arriving, *leaving] if 0 < node[1] < end}), domain=pyo.Binary
        )
        self._add(
            "arrives", {node: total(arriving[node]) == replaced for node, replaced in model.replaced.items()}
        )
        self._add(
            "leaves",
            {node: total(out) == (model.replaced[node] if node[1] else 1) for node, out in leaving.items()},
        )
        self._add(
            "dead_end",
            {node: replaced == 0 for node, replaced in model.replaced.items() if node not in leaving},
        )
        self._removals = defaultdict(list)
        for (position, step), replaced in model.replaced.items():
            self._removals[self.loop.source(int(self.instance.intervals.type[position]), step)].append(
                replaced
            )

    def define_occasions(self) -> None:
        """(1c), (5): a replacement needs an occasion, and those exist in windows alone."""
        model, system = self.model, self.instance.intervals.system.tolist()
        model.occasion = pyo.Var(
            sorted({(system[position], step) for position, step in model.replaced}), domain=pyo.Binary
        )
        self._add(
            "needs_occasion",
            {
                (position, step): replaced <= model.occasion[system[position], step]
                for (position, step), replaced in model.replaced.items()
            },
        )

    def define_repair_starts(self) -> None:
        """The paper's u, counted by type, workshop and step, wherever the workshop is open and has a job."""
        loop, leaves = self.loop, np.full(len(self.loop.kinds), self.loop.steps + 1)
        sources = [*self._removals, *loop.waiting_sources]
        np.minimum.at(leaves, loop.source_type[sources], loop.leaves[sources])
        self.model.starts = pyo.Var(
            [tuple(each) for each in np.argwhere(loop.usable & (loop.departs >= leaves[:, None])).tolist()],
            domain=pyo.NonNegativeIntegers,
            bounds=lambda _, kind, choice: (0, self._most_starts(kind, choice)),
        )

    def _most_starts(self, kind: int, choice: int) -> int | None:
        resources, start = self.instance.resources, self.loop.start[kind, choice]
        rows = [row for row in resources.rows_of(kind, choice) if row != NONE]
        return min((resources.capacity.item(row, start) for row in rows), default=None)

    def define_shared_resources(self) -> None:
        """(2): repairs in progress and occasions never hold more of a resource than there is."""
        loop, resources, holding = self.loop, self.instance.resources, defaultdict(list)
        for chosen, starts in self.model.starts.items():
            for row in resources.rows_of(*chosen).tolist():
                for step in range(loop.start[chosen], loop.end[chosen]) if row != NONE else ():
                    holding[row, step].append(starts)
        for (system, step), occasion in self.model.occasion.items():
            for row in resources.of_occasion[system].tolist():
                holding[row, step].append(occasion)
        self._add(
            "capacity",
            {
                when: total(each) <= resources.capacity.item(when)
                for when, each in holding.items()
                if when[0] != NONE
            },
        )

    def define_serviceable_stock(self) -> None:
        """(4): the stock gains repairs and loses replacements, and falls short of its floor only at need.
        (8): it earns the availability."""
        model, loop = self.model, self.loop
        index = [(kind, step) for kind in range(len(loop.kinds)) for step in self.instance.problem.horizon]
        model.stock = pyo.Var(index, domain=pyo.NonNegativeReals)
        model.shortfall = pyo.Var(
            [each for each in index if loop.floor[each[0]]], domain=pyo.NonNegativeReals
        )
        arrivals: dict[tuple[int, int], list] = defaultdict(list)
        for (kind, choice), starts in model.starts.items():
            arrivals[kind, int(loop.ready[kind, choice])].append(starts)
        waiting = np.bincount(loop.source_type[loop.waiting_sources], minlength=len(loop.kinds))
        given = np.diff(
            np.where(np.arange(loop.steps + 2), self.instance.pool - waiting[:, None], 0), prepend=0
        )
        for kind, step in np.argwhere(given).tolist():
            arrivals[kind, step].append(given.item(kind, step))
        self._add(
            "stock_balance",
            {
                (kind, step): total([model.stock[kind, step], *self._removals[loop.source(kind, step)]])
                == total([model.stock[kind, step - 1] if step > 1 else 0, *arrivals[kind, step]])
                for kind, step in index
            },
        )
        self._add(
            "floor",
            {
                each: model.stock[each] + short >= int(loop.floor[each[0]])
                for each, short in model.shortfall.items()
            },
        )
        self._measures["min_stock"] = total(model.shortfall.values())
        self._term.append(
            weighted(model.stock.values(), (-float(self.instance.stock_value[each]) for each in index))
        )

    def define_shortage_risk(self) -> None:
        """Each component on the shelf covers one level of the expected backorders. The first saves most."""
        model, saved, levels = self.model, self.instance.risk_saved, defaultdict(list)
        model.cover = pyo.Var([tuple(each) for each in np.argwhere(saved).tolist()], bounds=(0, 1))
        for (kind, step, _), cover in model.cover.items():
            levels[kind, step].append(cover)
        self._add("covered", {when: total(each) <= model.stock[when] for when, each in levels.items()})
        unsaved = self.instance.risk(np.zeros(self.instance.pool.shape))
        self._risk = unsaved + weighted(model.cover.values(), (-saved.item(each) for each in model.cover))

    def define_unserviceable_stock(self) -> None:
        """(3): every repair that starts is of a component that has come off and has had time to travel.

        Once a job can only be late, each step of waiting costs the same, so it joins one queue for its type.
        Until then it has an arc to each start, priced by its own deviation."""
        model, loop = self.model, self.loop
        charged = (loop.late + loop.early > 0) & ~self.instance.netted
        late = (loop.late * charged).tolist()
        kinds = loop.source_type.tolist()
        sources = [
            source for source in range(len(kinds)) if self._removals[source] or source in loop.waiting_sources
        ]
        joins_at = {source: loop.joins_queue(source, charged[kinds[source]]) for source in sources}
        direct = [
            (kinds[source], source, choice)
            for source, step in joins_at.items()
            for choice in np.flatnonzero(
                loop.allowed(source, loop.choices) & (loop.departs[kinds[source]] < (step or np.inf))
            ).tolist()
        ]
        model.direct = pyo.Var(direct, domain=pyo.NonNegativeReals)
        model.joins = pyo.Var(
            [(kinds[source], source) for source, step in joins_at.items() if step],
            domain=pyo.NonNegativeReals,
        )
        model.sent = pyo.Var(
            [each for each in model.starts if loop.departs[each] >= 1], domain=pyo.NonNegativeReals
        )
        model.queue = pyo.Var(model.stock.index_set(), domain=pyo.NonNegativeReals)

        of_source, of_choice, joining, leaving = (defaultdict(list) for _ in range(4))
        for (kind, source, choice), jobs in model.direct.items():
            of_source[source].append(jobs)
            of_choice[kind, choice].append(jobs)
            self._term.append(float(loop.penalty(source, choice) * charged[kind]) * jobs)
        for (kind, source), jobs in model.joins.items():
            of_source[source].append(jobs)
            joining[kind, joins_at[source]].append(jobs)
            self._term.append(late[kind] * int(loop.deviation(source, loop.never)) * jobs)
        for (kind, choice), jobs in model.sent.items():
            of_choice[kind, choice].append(jobs)
            leaving[kind, int(loop.departs[kind, choice])].append(jobs)
            self._term.append(
                late[kind] * int(loop.ready[kind, choice] - loop.ready[kind, loop.never]) * jobs
            )
        self._add(
            "dispatch",
            {source: total(of_source[source]) == total(self._removals[source] or [1]) for source in sources},
        )
        self._add(
            "started", {each: total(of_choice[each]) == starts for each, starts in model.starts.items()}
        )
        self._add(
            "queue_balance",
            {
                (kind, step): total([queue, *leaving[kind, step]])
                == total([model.queue[kind, step - 1] if step > 1 else 0, *joining[kind, step]])
                for (kind, step), queue in model.queue.items()
            },
        )
        self._term.append(float(self.instance.given_terms[charged].sum()))

    def define_netting(self) -> None:
        """(9): components flow through a network of summed deviations, as the pooled counts say they do."""
        model, types = self.model, self.instance.intervals.type.tolist()
        counted: dict[tuple, list] = defaultdict(list)
        if self._netted_types:
            for (position, tail, head), interval in model.interval.items():
                counted[types[position], NettingNetwork.service(position, tail, head)].append(interval)
            for (kind, choice), starts in model.starts.items():
                counted[kind, NettingNetwork.repair(choice)].append(starts)
        for kind in self._netted_types:
            self.networks[kind] = NettingNetwork(
                self.instance, kind, [link for number, link in counted if number == kind]
            )
        moves = {
            (kind, number): move
            for kind, each in self.networks.items()
            for number, move in enumerate(each.moves)
        }
        model.moved = pyo.Var(list(moves), domain=pyo.NonNegativeIntegers)
        leaving, arriving, doing = defaultdict(list), defaultdict(list), defaultdict(list)
        for (kind, number), move in moves.items():
            leaving[kind, move.tail].append(model.moved[kind, number])
            arriving[kind, move.head].append(model.moved[kind, number])
            doing[kind, move.link].append(model.moved[kind, number])
        for kind, network in self.networks.items():
            for entry in network.entries.values():
                arriving[kind, entry].append(1)
        self._add(
            "netting_balance",
            dict(enumerate(total(out) == total(arriving[node]) for node, out in leaving.items())),
        )
        done = (total(doing[key]) == total(each) for key, each in counted.items() if key[0] in self.networks)
        self._add("netting_agrees", dict(enumerate(done)))
        self._term.append(weighted(model.moved.values(), (move.price for move in moves.values())))

    def define_limits_and_pins(self) -> None:
        """(1e): the steps by which intervals pass their first limit, and the pins that they miss."""
        intervals, chosen = self.instance.intervals, self.model.interval.values
        self._measures["limit"] = weighted(chosen(), intervals.overrun(self.arcs).tolist())
        self._measures["pin"] = weighted(chosen(), intervals.pins.missed(self.arcs).tolist())

    def define_frozen_steps(self) -> None:
        """The replacements and repair starts that differ from those published for the frozen steps."""
        model, loop, start = self.model, self.loop, self.instance.start
        published = Counter((repair.type, repair.workshop, repair.start) for repair in start.plan.repairs)
        published.subtract(
            (each.type, loop.kinds[loop.type_index[each.type]].option(each.workshop).workshop, each.since)
            for each in self.instance.problem.components
            if each.state is State.IN_REPAIR
        )
        told = {
            chosen: max(
                published[
                    loop.kinds[chosen[0]].name, loop.workshops[loop.workshop[chosen]], loop.start[chosen]
                ],
                0,
            )
            for chosen in model.starts
            if loop.start[chosen] <= start.frozen_steps
        }
        model.thawed = pyo.Var(list(told), domain=pyo.NonNegativeReals)
        self._add(
            "no_more",
            {each: model.starts[each] - count <= model.thawed[each] for each, count in told.items()},
        )
        self._add(
            "no_fewer",
            {each: count - model.starts[each] <= model.thawed[each] for each, count in told.items()},
        )
        moved = weighted(model.interval.values(), self.instance.intervals.frozen.missed(self.arcs).tolist())
        self._measures["frozen"] = moved + total(model.thawed.values())

    def define_objective(self) -> None:
        """(7), weighted, plus the contract's term, which a front also caps."""
        model, instance, goal = self.model, self.instance, self.instance.objective
        term = pyo.quicksum(self._term)
        model.above_cap = pyo.Var(domain=pyo.NonNegativeReals)
        if goal.contract_cap is not None:
            model.cap = pyo.Constraint(expr=term - model.above_cap <= goal.contract_cap)
        self._measures["contract_cap"] = 1 * model.above_cap
        occasions = weighted(
            model.occasion.values(),
            (float(instance.intervals.occasion_cost[each]) for each in model.occasion),
        )
        repairs = weighted(model.starts.values(), (float(self.loop.cost[each]) for each in model.starts))
        intervals = weighted(model.interval.values(), instance.arc_costs(self.arcs).tolist())
        self._measures["objective"] = (
            intervals
            + self._risk
            + goal.cost_weight * (occasions + repairs + instance.given_cost)
            + goal.contract_weight * term
        )
