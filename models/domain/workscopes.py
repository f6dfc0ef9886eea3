"""What a visit to a workshop may do to a component, and what each choice throws away."""

from collections.abc import Iterator
from functools import cached_property
from math import inf

from models.domain.life import TOLERANCE, share_left
from models.domain.problem import ComponentType, RepairOption
from models.domain.programme import LEAST_RUN, Life, Programme, Workscope


class Workscopes:
    """The choices for one component, with its clocks as they stood when it came off in step `removed`."""

    def __init__(self, kind: ComponentType, programme: Programme, life: Life, removed: int) -> None:
        self._kind, self._programme = kind, programme
        self.lefts: dict[str, float] = {}
        """By task, the share of its life that is left. A task with no limit has all of it."""
        self.runs: dict[str, float] = {}
        """By task, how much of a full stay it allows if it is not done."""
        for task in programme.off_wing:
            left = share_left(task, life[task.name], removed)
            self.lefts[task.name] = 1.0 if left == inf else left
            self.runs[task.name] = left * programme.stays_in(task, life[task.name])

    def run_after(self, workscope: Workscope) -> float:
        """How much of a full stay the component can give when it leaves the workshop."""
        return min([1.0, *(run for name, run in self.runs.items() if name not in workscope)])

    def is_enough(self, workscope: Workscope) -> bool:
        """Whether the component may leave the workshop after these tasks."""
        return self.run_after(workscope) >= LEAST_RUN - TOLERANCE

    def life_lost(self, workscope: Workscope) -> float:
        """The life that these tasks throw away, and the price of the stay that the others cut short."""
        if not self._kind.life_priced:
            return 0.0
        values = self._programme.values
        thrown_away = sum(values[name] * self.lefts[name] for name in workscope if name in values)
        return thrown_away + self._kind.price * (1 - self.run_after(workscope))

    def price_paid(self, workscope: Workscope, option: RepairOption) -> float:
        """What the visit's price adds to the objective. Where life has a price, that covers the cheapest."""
        if self._kind.life_priced:
            return option.cost - self._kind.cheapest.cost
        return option.cost + self._programme.price(workscope)

    def cost(self, workscope: Workscope) -> float:
        """What these tasks add to the objective, at the cheapest workshop that can do them."""
        visits = (each for each in self._kind.options if not each.exchange)
        able = (each for each in visits if self._programme.can_do(each.workshop, workscope))
        return self.life_lost(workscope) + min(
            (self.price_paid(workscope, each) for each in able), default=inf
        )

    def worth_trying(self) -> Iterator[Workscope]:
        """Yield the workscopes that are enough, from the least work on.

        Each one does all the tasks that would otherwise end the next run sooner."""
        programme = self._programme
        workscope = programme.free_workscope
        while True:
            if self.is_enough(workscope):
                yield workscope
            open_tasks = [task.name for task in programme.shop if task.name not in workscope]
            first = min(open_tasks, key=self.runs.__getitem__, default=None)
            if first is None or self.runs[first] > self.run_after(workscope) or self.runs[first] >= 1:
                return
            workscope = programme.done_with([*workscope, first])

    @cached_property
    def _possible(self) -> dict[Workscope, float]:
        """The workscopes worth trying that some workshop can do, with their costs."""
        return {each: cost for each in self.worth_trying() if (cost := self.cost(each)) < inf}

    @cached_property
    def cheapest(self) -> Workscope | None:
        """The cheapest workscope that releases the component. None if it has too little life left for any."""
        return min(self._possible, key=self._possible.__getitem__, default=None)

    def cheapest_at(self, workshop: str, least_run: float = 0.0) -> Workscope | None:
        """Return the cheapest workscope that is enough and that this workshop can do, if there is one.

        It leaves the component with `least_run`, or else with as much as any visit could."""
        option = self._kind.option(workshop)
        runs = {each: self.run_after(each) for each in self._possible}
        least_run = min(least_run, max(runs.values(), default=0.0))
        able = [each for each in runs if runs[each] >= least_run and self._programme.can_do(workshop, each)]
        if len(able) < 2:
            return able[0] if able else None
        return min(able, key=lambda each: self.life_lost(each) + self.price_paid(each, option))

    @cached_property
    def better_bought(self) -> bool:
        """Whether a new component can be ordered, and either costs less than any visit or is the only way."""
        if not (self._kind.can_be_bought and self._programme.discards):
            return False
        price = self.lost_by_discarding() if self._kind.life_priced else self._kind.purchase_cost or 0.0
        return self.cheapest is None or price < self.cost(self.cheapest)

    def lost_by_discarding(self) -> float:
        """The life thrown away with the component: as a visit that does every task."""
        if not self._kind.life_priced:
            return 0.0
        programme = self._programme
        left = min((self.lefts[task.name] for task in programme.discards), default=0.0)
        tasks = sum(value * self.lefts[name] for name, value in programme.values.items())
        return tasks + programme.discard_value * left

    def exchange_price(self, option: RepairOption) -> float:
        """Return the cash for an exchange: its fee, every shop task, and the used share of a life limit."""
        programme = self._programme
        left = min((self.lefts[task.name] for task in programme.discards), default=1.0)
        return option.cost + programme.price(programme.all_shop_work) + programme.discard_value * (1 - left)

    def lost_if_not_started(self) -> float:
        """Return the least life that any way on throws away, which is what a removal costs whose repair the
        plan does not start. No workshop's price is in it, since none is chosen."""
        if not self._kind.life_priced:
            return 0.0
        if self.cheapest is None:
            return self.lost_by_discarding()
        can_buy = self._kind.purchase_cost is not None and self._programme.discards
        return min(*map(self.life_lost, self._possible), self.lost_by_discarding() if can_buy else inf)
