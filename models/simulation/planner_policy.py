"""Rotable's own policy: the published plan, rescheduled after surprises as in live use."""

from dataclasses import dataclass, replace

from models.domain.plan import Plan
from models.domain.problem import Problem
from models.domain.result import Status
from models.replanning.diff import changes
from models.replanning.reconciliation import Reconciliation
from models.replanning.replan import replan
from models.simulation.dispatching import Dispatcher
from models.simulation.policies import PolicyParams, ThresholdPolicy
from models.simulation.simulator import Simulator
from models.solve_params import SolveParams


@dataclass(frozen=True)
class Replanning:
    """How the planner reschedules."""

    params: SolveParams
    frozen_steps: int = 0
    change_cost: float | None = None
    every: int = 1
    """The fewest steps between two replans. With 1 it is as in live use, where every surprise gets one."""
    opportunistic: bool = False

    @property
    def joins_failures(self) -> bool:
        """Whether planned work comes forward to a failure: by request, or as a free replan would have it."""
        return self.opportunistic or (self.change_cost == 0 and not self.frozen_steps)


class Planner:
    """Follows its plan, dispatches round surprises, and replans when one has come and a replan is due."""

    def __init__(self, problem: Problem, plan: Plan, replanning: Replanning) -> None:
        self._replanning = replanning
        self._published = plan
        self._replanned = 1
        self._dispatcher = Dispatcher(problem, plan)
        self._last_chances = ThresholdPolicy(problem, PolicyParams(), books_ahead=False)
        self._changes = self._out_of_time = 0

    def tallies(self) -> dict[str, int]:
        """Changes are counted from one published plan to the next."""
        return {"plan_changes": self._changes, "replans_out_of_time": self._out_of_time}

    def act(self, simulator: Simulator) -> None:
        """Makes the decisions of the simulator's step."""
        self._dispatcher.disturbed |= simulator.disturbed
        self._dispatcher.order(simulator)
        news = {position for position, since in simulator.state.failed.items() if since == simulator.step}
        served = simulator.serve_standstills(Plan(tuple(self._dispatcher.replacements)))
        for each in served:
            if each in self._dispatcher.replacements:
                self._dispatcher.replacements.remove(each)
            else:
                self._dispatcher.forget(each)
        if self._replanning.joins_failures:
            for system in sorted({each.position.system for each in served if each.position in news}):
                self._dispatcher.bring_forward(simulator, system)
        if self._dispatcher.disturbed and simulator.step >= self._replanned + self._replanning.every:
            self._reschedule(simulator)
            self._dispatcher.order(simulator)
        self._dispatcher.replace(simulator)
        made = len(simulator.state.replacements)
        self._last_chances.replace(simulator)
        for each in simulator.state.replacements[made:]:
            self._dispatcher.forget(each)
        self._dispatcher.work(simulator)

    def _reschedule(self, simulator: Simulator) -> None:
        terms, now = self._replanning, simulator.step
        reconciled = Reconciliation.of(simulator.state, self._dispatcher.future(simulator), now)
        failed = (stay.part.component.key for stay in simulator.failures if stay.end == now)
        reconciled = replace(reconciled, disruptions={str(key): key for key in failed})
        # After a pause it stands for replans that live use would have made before these steps froze.
        frozen_steps = terms.frozen_steps if terms.every <= max(terms.frozen_steps, 1) else 0
        result = replan(reconciled, terms.params, frozen_steps, terms.change_cost)
        if result.interrupted:
            raise KeyboardInterrupt
        self._out_of_time += result.status is Status.NO_PLAN
        moved = (each for each in changes(self._published, result.plan) if each.what == "replacement")
        self._changes += sum(each.before != each.after for each in moved)
        self._published, self._replanned = result.plan, now
        done = set(simulator.state.replacements)
        ahead = tuple(each for each in result.plan.replacements if each.step >= now and each not in done)
        repairs = tuple(each for each in result.plan.repairs if each.start >= now)
        purchases = tuple(each for each in result.plan.purchases if each not in simulator.state.purchases)
        self._dispatcher = Dispatcher(simulator.problem, Plan(ahead, repairs, purchases))
