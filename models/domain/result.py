"""What the checker finds when it replays a plan, and what the solver proves about it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from math import isfinite
from typing import NamedTuple

from models.domain.plan import Plan, Purchase
from models.domain.problem import Contract, Position
from models.domain.programme import Workscope


class Rule(StrEnum):
    """What a plan can break."""

    # Rules that give when no plan keeps them all, in the order in which they give.
    FROZEN = "frozen"
    MIN_STOCK = "min_stock"
    PIN = "pin"
    LIMIT = "limit"
    # Physical rules, which only an edited plan or a surprise can break.
    WINDOW = "window"
    HANGAR = "hangar"
    LINES = "lines"
    WORKSHOP = "workshop"
    COMPONENT = "component"


@dataclass(frozen=True)
class Violation:
    """One broken rule, and by how much."""

    rule: Rule
    step: int
    """For a limit, the step from which the system must stand still."""
    amount: float
    text: tuple[str | int, ...]
    """The message in pieces. Each integer is a step, for `message` to write as a date."""
    system: str | None = None
    type: str | None = None
    serial: str | None = None

    def message(self, name_step: Callable[[int], str] = "step {}".format) -> str:
        """Its text, with each step named by `name_step`."""
        return "".join(piece if isinstance(piece, str) else name_step(piece) for piece in self.text)

    def later(self, steps: int) -> "Violation":
        """Return the same violation, so many steps later."""
        text = tuple(piece if isinstance(piece, str) else piece + steps for piece in self.text)
        return replace(self, step=self.step + steps, text=text)


# A check makes thousands of intervals and jobs, and a frozen dataclass takes three times as long to make.
@dataclass(slots=True, unsafe_hash=True)
class Interval:
    """One component's stay at a position. The last at each position ends at T+1."""

    position: Position
    serial: str
    start: int
    end: int
    cost: float
    limit: str
    """Its nearest limit: "interval", "age", "due", a meter, "life_" and a meter, or "". One that misses
    a return condition has "return_" before that."""
    life_left: float
    """Of that limit, in steps or the meter's unit; negative if it was passed, infinite if it has none."""
    last_step: int | None = None
    """The last step in which it could have come off, at the mean use past the horizon. None: no limit."""
    task: str = ""
    """The task that its nearest limit belongs to."""
    share_left: float | None = None
    """What is left of that limit, as a share of the whole."""
    short_of_margin: bool = False
    """It keeps its limits, but not the margin before them."""
    returned: bool = False
    """It ends because its system leaves the fleet, and not in a removal."""


@dataclass(slots=True, unsafe_hash=True)
class Job:
    """One component's trip from its removal back to the shelf."""

    type: str
    serial: str
    removed: int
    start: int | None
    """None if the plan never starts it, or if it had left the workshop when the horizon began."""
    end: int | None
    """The first step in which it no longer holds its line."""
    ready: int
    deviation: int
    workshop: str | None = None
    line: int | None = None
    cost: float = 0.0
    """What its price adds to the maintenance cost: where life is priced, what is above the cheapest."""
    tasks: Workscope = ()
    """What it does; if it is never started, the cheapest workscope."""
    life_lost: float = 0.0
    """The life that its tasks throw away, and the price of a next stay that the others cut short."""
    price: float = 0.0
    """The cash for the visit and its tasks, if the plan starts it."""
    exchange: bool = False
    """The serial leaves for good, and its placeholder is the one that is ready."""
    guaranteed: bool = field(default=False, compare=False)
    """It has a due time."""
    penalty: float = field(default=0.0, compare=False)
    """Its fine under the contract in force. Of netted jobs, the last that deviates has the whole fine."""


class Rent(NamedTuple):
    """The steps of the horizon, from the first to the last, for which a borrowed component is paid."""

    type: str
    serial: str
    first: int
    last: int
    rate: float


class Retirement(NamedTuple):
    """A component that is discarded: a new one takes its place, or no visit could release it."""

    step: int
    type: str
    serial: str
    life_lost: float = 0.0


class OrderDelivery(NamedTuple):
    """What becomes of an order."""

    purchase: Purchase
    ready: int | None
    """The step in which the new component reaches the shelf. None if the old one outlasts the horizon."""
    price: float


class OnWingTask(NamedTuple):
    """A task that is done where its component is."""

    step: int
    position: Position
    serial: str
    task: str
    due: int
    price: float


@dataclass(frozen=True)
class Evaluation:
    """Everything that follows from a plan. Series have one entry for each step 1..T, at its end."""

    violations: tuple[Violation, ...]
    objective: float
    maintenance_cost: float
    """Under `availability`, it includes the fines of the workshops that have a contract of their own."""
    availability: float
    turnaround_penalty: float
    """The fines in force. If no workshop is under a turn-around contract, those that netting would give."""
    contract_term: float
    """What the objective weighs against the cost: minus the availability, or the penalty."""
    penalties: Mapping[Contract, float]
    """The penalty if the plan were under each turn-around contract. A workshop with its own keeps that."""
    intervals: tuple[Interval, ...] = field(repr=False)
    jobs: tuple[Job, ...] = field(repr=False)
    serviceable_stock: Mapping[str, tuple[int, ...]] = field(repr=False)
    unserviceable_stock: Mapping[str, tuple[int, ...]] = field(repr=False)
    """Removed and not yet on their way to a workshop."""
    workshop_load: Mapping[str, tuple[int, ...]] = field(repr=False)
    occasion_cost: float = 0.0
    life_lost: float = 0.0
    """What the intervals, workscopes and discards of the life-priced types cost."""
    repair_cost: float = 0.0
    """What the prices of jobs and purchases add to the maintenance cost."""
    shortage_risk: float = 0.0
    """The expected cost of backorders. It is in the objective, but not in the maintenance cost."""
    spending: tuple[float, ...] = field(default=(), repr=False)
    """The cash for occasions, replacements, the repairs started, orders, on-wing tasks and rent."""
    retirements: tuple[Retirement, ...] = ()
    deliveries: tuple[OrderDelivery, ...] = ()
    on_wing: tuple[OnWingTask, ...] = field(default=(), repr=False)
    rents: tuple[Rent, ...] = ()

    @property
    def spend(self) -> float:
        """The money spent over the whole horizon."""
        return sum(self.spending)

    @property
    def sound(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations


class Status(StrEnum):
    """What is proven about a plan."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    NO_PLAN = "no_plan"


@dataclass(frozen=True)
class Result:
    """A checked plan, and what is proven about it."""

    status: Status
    plan: Plan
    evaluation: Evaluation
    bound: float | None
    """No sound plan has a lower objective. None if the plan is not sound."""
    gap: float | None
    seconds: float
    frozen_violations: tuple[Violation, ...] = ()
    """Frozen decisions that had to give. They do not make the plan unsound."""
    interrupted: bool = False
    """Ctrl-C ended the search, so a caller with more to solve should stop too."""


def relative_gap(objective: float, bound: float) -> float:
    """The share of the objective that a better plan could save at the most."""
    shortfall = objective - bound
    return 0.0 if shortfall < 1e-5 else shortfall / max(abs(objective), 1e-6)


def graded(
    objective: float, bound: float | None, gap_asked: float
) -> tuple[Status, float | None, float | None]:
    """The status, bound and gap of a plan that keeps the rules."""
    if bound is None or not isfinite(bound):
        return Status.FEASIBLE, None, None
    gap = relative_gap(objective, bound)
    return Status.OPTIMAL if gap <= gap_asked + 1e-9 else Status.FEASIBLE, float(min(bound, objective)), gap
