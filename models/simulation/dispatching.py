"""What the planner does between replans: single moves from its plan, priced as the solver prices them."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import ComponentType, Key, Problem, RepairOption
from models.domain.programme import Workscope
from models.fleet.component import Trip
from models.fleet.transitions import purchases_in_effect
from models.reliability.overruns import waiting_prices
from models.reliability.stockout import pipeline_mean, stockout_chance
from models.replanning.opportunities import expected_stock, worth_joining
from models.simulation.measures import standstill_price
from models.simulation.repair_queues import RepairQueue, repair_price
from models.simulation.simulator import Simulator


def line_prices(problem: Problem, plan: Plan) -> dict[str, np.ndarray]:
    """Return a line's shadow price by workshop and step: the most that the plan pays to spare one.

    A repair that goes to a dearer and no faster workshop tells it, for a turn-around either way."""
    prices = {name: np.zeros(problem.steps + 1) for name in problem.workshops}
    for repair in plan.repairs:
        kind = problem.types[repair.type]
        usual, chosen = kind.cheapest, kind.option(repair.workshop)
        away = chosen.least_turnaround
        if away >= usual.least_turnaround and problem.workshops[usual.workshop].lines is not None:
            near = prices[usual.workshop][max(repair.start - away, 0) : max(repair.start + away, 0)]
            np.maximum(near, (chosen.cost - usual.cost) / max(usual.repair_time, 1), out=near)
    return prices


class Dispatcher(RepairQueue):
    """Holds the rest of a plan. A type's repairs follow it until a surprise hits that type; from then on
    they go in the order, and to the workshops, that cost least with the risk of shortage."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.replacements = list(plan.replacements)
        self._repairs: dict[Key, list[Repair]] = defaultdict(list)
        for repair in sorted(plan.repairs, key=lambda repair: repair.start):
            self._repairs[repair.key].append(repair)
        self._purchases = purchases_in_effect(plan)
        self.disturbed: set[str] = set()
        fallback = standstill_price(problem)
        self._prices = {name: price or fallback for name, price in waiting_prices(problem).items()}
        self._worths: dict[Trip, np.ndarray] = {}
        self._line_prices = line_prices(problem, plan)

    def future(self, simulator: Simulator) -> Plan:
        """What is left of the plan. A component that has set off is listed where it is bound for."""
        repairs = {
            key: [each for each in own if each.start >= simulator.step] for key, own in self._repairs.items()
        }
        for key, trip in simulator.state.waiting.items():
            if trip.sent:
                start = max(simulator.arrival(trip, trip.option), simulator.step)
                planned = repairs.setdefault(key, [])
                if not planned or (planned[0].start, planned[0].workshop) != (start, trip.option.workshop):
                    tasks = self.workscope(trip, trip.option)
                    planned[:1] = [Repair(start, *key, trip.option.workshop, tasks=tasks)]
        visits = tuple(each for own in repairs.values() for each in own)
        return Plan(tuple(self.replacements), visits, tuple(each for _, each in self._purchases))

    def forget(self, made: Replacement) -> None:
        """Drop a position's later replacements, after one there that the plan did not have."""
        self.disturbed.add(made.position.type)
        self.replacements = [each for each in self.replacements if each.position != made.position]

    # Purchases

    def order(self, simulator: Simulator) -> None:
        """Places the planned orders whose old component the plan has no more use for."""
        for step, purchase in self._purchases:
            if step <= simulator.step:
                simulator.state.apply(purchase)
        self._purchases = [(step, each) for step, each in self._purchases if step > simulator.step]

    def buys_anew(self, trip: Trip) -> bool:
        """Beyond the plan it buys only for a type that a surprise has hit."""
        if trip.part.kind.name not in self.disturbed or not super().buys_anew(trip):
            return False
        key = trip.part.component.key
        return all((each.type, each.replaces) != key for _, each in self._purchases)

    # Replacements

    def replace(self, simulator: Simulator) -> None:
        """Makes those that are planned for this step, as far as they can be."""
        now = [each for each in self.replacements if each.step == simulator.step]
        self.replacements = [each for each in self.replacements if each.step > simulator.step]
        # A new component is freed by its predecessor's removal, so those removals come first.
        for each in sorted(now, key=lambda each: simulator.state.installed[each.position].part.order is None):
            stay = simulator.state.installed[each.position]
            meant = each._replace(serial_out=stay.part.component.serial)
            plan = Plan((meant, *self._of_type(each.position.type)))
            made = simulator.can_work(each.position) and simulator.swap(each.position, plan)
            if not made or simulator.state.replacements[-1] != each:
                self.disturbed.add(each.position.type)

    def bring_forward(self, simulator: Simulator, system: str) -> None:
        """Use an occasion that a failure has paid for to do the later work that costs less now."""
        for each in worth_joining(simulator.state, simulator.step, system, self.replacements):
            if simulator.swap(each.position, Plan(tuple(self.replacements))):
                self.replacements.remove(each)
                self.disturbed.add(each.position.type)

    # Repairs

    def in_order(self, simulator: Simulator, trips: list[Trip]) -> list[Trip]:
        """Sort the repairs by what a step's delay costs, for each step that the repair holds a line."""
        self._worths, stocks, delays = {}, {}, {}
        for trip in sorted(trips, key=lambda trip: trip.removed):
            kind = trip.part.kind
            if not self._to_be_sent(simulator, trip):
                continue
            if kind.name not in stocks:
                stocks[kind.name] = expected_stock(
                    simulator.state, simulator.step, kind, self.replacements, repairing=False
                )
            worth = self._worths[trip] = self._worth(kind, stocks[kind.name])
            away = kind.cheapest.least_turnaround
            delays[trip] = worth[away : 2 * away + 1].sum() / (away + 1) / max(kind.cheapest.repair_time, 1)
            stocks[kind.name][away:] += 1
        return sorted(delays, key=lambda trip: -delays[trip])

    def workscope(self, trip: Trip, option: RepairOption) -> Workscope | None:
        """The planned tasks if they are still enough and that workshop can do them, or else the cheapest."""
        programme, repair = trip.part.programme, self._planned(trip)
        if repair is not None and repair.tasks is not None and not (programme.renews or option.exchange):
            tasks = programme.done_with(repair.tasks) or programme.free_workscope
            if programme.can_do(option.workshop, tasks) and trip.workscopes.is_enough(tasks):
                return tasks
        return super().workscope(trip, option)

    def choose(self, simulator: Simulator, trip: Trip, back: Mapping[RepairOption, float]) -> RepairOption:
        """The planned workshop or, once the type is disturbed, the cheapest with its delay and its line."""
        kind, repair = trip.part.kind, self._planned(trip)
        if kind.name not in self.disturbed and repair and kind.option(repair.workshop) in back:
            return kind.option(repair.workshop)

        def cost(option: RepairOption) -> float:
            missed = self._worths[trip][: int(back[option]) - simulator.step].sum()
            line = self._line_prices[option.workshop][simulator.step] * option.repair_time
            price = repair_price(
                simulator.problem, trip.part.component.key, option, back[option] - trip.removed
            )
            return price + self.workscope_cost(trip, option) + missed + line

        return min(back, key=cost)

    def _to_be_sent(self, simulator: Simulator, trip: Trip) -> bool:
        kind, repair = trip.part.kind, self._planned(trip)
        if kind.name in self.disturbed and not trip.part.worn_out:
            return True
        return (
            repair is not None and repair.start - kind.option(repair.workshop).transport_in <= simulator.step
        )

    def _planned(self, trip: Trip) -> Repair | None:
        own = self._repairs[trip.part.component.key]
        return next((each for each in own if each.start >= max(trip.removed, 1)), None)

    def _worth(self, kind: ComponentType, stock: np.ndarray) -> np.ndarray:
        """Return the worth of one more spare on the shelf, in each step from now on."""
        chance = stockout_chance(pipeline_mean(kind, len(stock)), stock)
        return np.where(stock < kind.min_stock, self._prices[kind.name], kind.shortage_cost * chance)

    def _of_type(self, name: str) -> list[Replacement]:
        return [each for each in self.replacements if each.position.type == name]
