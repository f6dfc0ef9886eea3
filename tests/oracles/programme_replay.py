"""A second replay, for programmes. It walks through the steps with the reference model's arithmetic."""

from collections import defaultdict

from models.domain.problem import State
from models.reference.arithmetic import Condition, IntervalArc, OffWingTasks, RemovalPrices


class ProgrammeReplay:
    """The cost, the stock and the limits passed of a plan that is physically possible."""

    def __init__(self, problem, plan):
        self.problem, self.plan = problem, plan
        self.cost, self.passed = 0.0, set()
        self.stock = {name: [] for name in problem.types}
        self._installed, self._waiting, self._shelf = {}, {}, {}
        self._orders = {(each.type, each.replaces): each for each in plan.purchases}
        self._uses = defaultdict(list)
        for each in plan.replacements:
            self._uses[each.position.type, each.serial_in].append(each.step)
        for each in plan.repairs:
            self._uses[each.key].append(each.start)
        for each in problem.components:
            self._begin(each)
        for step in problem.horizon:
            self._step(step)
        for position in list(self._installed):
            self._end_stay(position, problem.steps + 1)
        self.cost += sum(RemovalPrices(*each).cost_if_left_waiting() for each in self._waiting.values())
        kinds = (problem.types[each.type] for each in plan.purchases)
        self.cost += sum(kind.purchase_cost for kind in kinds if not kind.life_priced)

    def _requirements(self, key):
        return OffWingTasks(self.problem, self.problem.types[key[0]], key[1])

    def _begin(self, each):
        problem, requirements = self.problem, self._requirements(each.key)
        condition, option = Condition.of(each, requirements), requirements.kind.option(each.workshop)
        if each.position:
            self._installed[each.position] = each.serial, condition, each.since, 0
        elif each.state is State.SERVICEABLE:
            self._shelf[each.key] = condition, each.since
        elif each.state is State.FROM_WORKSHOP:
            self._shelf[each.key] = condition, each.since + option.transport_out
        elif each.state is State.IN_REPAIR:
            scopes = RemovalPrices(condition, problem.removal_step(each)).scopes
            least = min(scopes, key=len, default=requirements.free)
            scope = least if each.workscope is None else requirements.closure(each.workscope)
            end = problem.end_of_repair_under_way(each)
            self._shelf[each.key] = condition.repaired(scope, end), end + option.transport_out
        else:
            self._leave(each.key, condition, problem.removal_step(each), 1)

    def _step(self, step):
        swaps = [each for each in self.plan.replacements if each.step == step]
        for key, (condition, ready) in list(self._shelf.items()):
            if ready <= step and condition.has_expired(step):
                self._leave(key, self._shelf.pop(key)[0], step, step)
        for each in swaps:
            self._leave(
                (each.position.type, each.serial_out), self._end_stay(each.position, step), step, step
            )
        for each in swaps:
            condition, ready = self._shelf.pop((each.position.type, each.serial_in))
            assert ready <= step
            self._installed[each.position] = each.serial_in, condition, step, step
        for system in {each.position.system for each in swaps}:
            self.cost += self.problem.systems[system].occasion_costs[step - 1]
        for repair in (
            each for each in self.plan.repairs if each.start == step and each.key in self._waiting
        ):
            condition, removed = self._waiting.pop(repair.key)
            requirements, option = condition.requirements, condition.requirements.kind.option(repair.workshop)
            scope = requirements.closure(repair.tasks or ()) or requirements.free
            self.cost += RemovalPrices(condition, removed).visit_cost(scope, option)
            time = requirements.repair_time(scope, option)
            end = self.problem.workshops[repair.workshop].repair_end(step, time)
            self._shelf[repair.key] = condition.repaired(scope, end), end + option.transport_out
        for name, levels in self.stock.items():
            levels.append(sum(key[0] == name and ready <= step for key, (_, ready) in self._shelf.items()))

    def _end_stay(self, position, end):
        serial, condition, since, start = self._installed.pop(position)
        kind, system = self.problem.types[position.type], self.problem.systems[position.system]
        stay = IntervalArc(kind, system, condition, since, start, end)
        self.cost += stay.cost(self.problem)
        if not stay.allowed:
            self.passed.add(serial)
        return stay.condition_at_end

    def _leave(self, key, condition, removed, step):
        order = self._orders.get(key)
        if order is None or any(used >= step for used in self._uses[key]):
            self._waiting[key] = condition, removed
            return
        self.cost += RemovalPrices(condition, removed).discard_cost()
        ready = max(order.order_step + self.problem.types[key[0]].lead_time, step)
        new = order.type, order.serial
        self._shelf[new] = Condition.new(self._requirements(new), ready, 0), ready
