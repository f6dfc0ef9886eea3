"""A fleet and a plan as the compiled loops take them.

A *chain* is one component and those that are bought in its place, with the stays that they serve in order.
The plan decides only those stays. Workscopes, workshops and purchases follow from them.
"""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np

from models.solver.kernels.jit import FloatCube, Floats, FloatTable, Integers, IntegerTable

NEVER = 10**9
"""A step that no horizon reaches."""
MOST_TASKS = 256
"""Of one component. A job notes its tasks as bits."""
BOUGHT, GIVEN = -1, -2
"""In place of a job's option: a purchase, and a spare that the horizon begins with."""
ANY_WAY, NO_WAY, BUY = 0, 1, 2
"""What is wished for a component that comes off: the cheapest way on, to leave it, or to buy anew."""
FROZEN, FLOOR, PIN, OVERRUN = 1.0, 4.0, 60.0, 200.0
"""What it counts for when a rule gives once, or for one step."""


def _record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


KIND = _record(
    price=float,  # Of a whole run, if life has a price.
    flat_cost=float,  # Of a stay otherwise.
    end_cost=float,  # Of the stay that the horizon cuts off.
    purchase=float,  # What an order adds to the objective, if life has no price.
    loan_cost=float,  # Of a borrowed component's stay.
    stock_value=float,  # What a step on the shelf takes off the contract's term.
    margin_price=float,
    interval_rate=float,  # The share of a full stay that one step installed uses up.
    heat=float,  # The scale of its costs, for the annealing.
    interval_row=int,  # In `ages`, if the time installed has a limit.
    floor=int,
    lead_time=int,
    margin_steps=int,
    first_option=int,
    stop_option=int,
    fastest=int,
    first_chain=int,
    stop_chain=int,
    new_serial=int,
    life_priced=bool,
    curved=bool,
    has_exchange=bool,
    watched=bool,  # Its stock has a floor or a risk, so is counted step by step.
    can_buy=bool,
    has_purchase_cost=bool,
)
OPTION = _record(
    cost=float, workshop=int, row=int, repair_time=int, transport_in=int, transport_out=int, exchange=bool
)
SERIAL = _record(
    discard_value=float,
    first_limit=int,
    limits=int,
    first_task=int,
    tasks=int,
    first_terms=int,
    discards=bool,
)
TERMS = _record(
    late=float,
    early=float,
    due=int,
    net=int,  # Options with equal terms share a place in `nets`.
    first_net=int,
    netted=bool,
)
TASK = _record(
    value=float, repair_time=int, workshop=int, first_included=int, stop_included=int, free=bool, discard=bool
)
LIMIT = _record(
    reading=float,  # Its last step, or what is left of its meter, when the horizon begins.
    size=float,
    rate=float,  # The share of a full stay that one unit uses up.
    margin=float,
    task=int,  # Among its serial's.
    meter=int,  # 0 counts steps.
    renewed=int,  # A row of `ages`; none if the task is never due again. For a meter, anything but none.
)
POSITION = _record(
    system=int, kind=int, profile=int, first_last=int, off_by=int, until=int, returns=int, is_empty=bool
)
"""Its stays need last only `until`. If its system leaves then, `returns` is a row of `reserves`."""
CHAIN = _record(
    cost=float,
    broken=float,
    term=float,
    kind=int,
    stays=int,
    jobs=int,
    return_by=int,
    ready=int,  # If it begins as a spare.
    removed=int,  # This and the next two: if it begins waiting for repair.
    leaves=int,
    sent_to=int,
    ordered=int,
    waiting=bool,
    condemned=bool,
    booked=bool,
    saved=bool,
)
STAY = _record(
    position=np.int32,  # None for the first entry of a chain that does not begin installed.
    tail=np.int32,
    head=np.int32,
    start=np.int32,  # This and the next two: what is wished for the job that follows.
    option=np.int32,
    way=np.int32,
    told_chain=np.int32,  # This and the next two: what the starting plan has.
    told_start=np.int32,
    told_option=np.int32,
    safe_head=np.int32,  # About how long it could last.
    cheap_head=np.int32,  # The same, if the visit before it did no more than it must.
)
JOB = _record(
    tasks=(np.uint64, MOST_TASKS // 64),
    after=np.int32,  # The stay that it follows.
    option=np.int32,
    start=np.int32,
    end=np.int32,
    ready=np.int32,
    until=np.int32,  # When it leaves the shelf again.
)
PART = _record(serial=int, ready=int, removed=int, leaves=int, sent_to=int, ordered=int, away=bool, owed=bool)
"""Where the component stands whose chain is being followed."""
TOTALS = _record(
    cost=float,
    broken=float,
    term=float,
    crowded=int,  # Occasions that find no room, which is never allowed.
    saved=int,
    seed=np.uint64,
)
WEIGHTS = _record(
    cost=float,
    contract=float,
    guiding_contract=float,  # With the cap's price, for the choices within a chain.
    guiding_fine=float,
    cap=float,
    above_cap=float,
    broken=float,
    loyalty=float,
    margin=float,
    frozen_steps=int,
    steps=int,
    fines_are_costs=bool,  # They are the contract's term, unless that is the availability.
)
TARGET = _record(step=int, chain=int, start=int, option=int, way=int, told=bool, fixed=bool)

Kinds = Annotated[np.ndarray, numba.from_dtype(KIND)[::1]]
Options = Annotated[np.ndarray, numba.from_dtype(OPTION)[::1]]
Serials = Annotated[np.ndarray, numba.from_dtype(SERIAL)[::1]]
TermsRecords = Annotated[np.ndarray, numba.from_dtype(TERMS)[::1]]
Tasks = Annotated[np.ndarray, numba.from_dtype(TASK)[::1]]
Limits = Annotated[np.ndarray, numba.from_dtype(LIMIT)[::1]]
Positions = Annotated[np.ndarray, numba.from_dtype(POSITION)[::1]]
ChainRecords = Annotated[np.ndarray, numba.from_dtype(CHAIN)[::1]]
StayTable = Annotated[np.ndarray, numba.from_dtype(STAY)[:, ::1]]
JobTable = Annotated[np.ndarray, numba.from_dtype(JOB)[:, ::1]]
Parts = Annotated[np.ndarray, numba.from_dtype(PART)[::1]]
Totals = Annotated[np.ndarray, numba.from_dtype(TOTALS)[::1]]
Weights = Annotated[np.ndarray, numba.from_dtype(WEIGHTS)[::1]]
Targets = Annotated[np.ndarray, numba.from_dtype(TARGET)[::1]]
FlagTable = Annotated[np.ndarray, numba.boolean[:, ::1]]
SmallTable = Annotated[np.ndarray, numba.int32[:, ::1]]


class SerialFleet(NamedTuple):
    """What no move changes. Tables have a column for each step."""

    kinds: Kinds
    options: Options
    serials: Serials
    """One for each chain's first component, and then a new one of each type."""
    terms: TermsRecords
    reserves: FloatTable
    """By meter, what a return condition asks each limit to have left."""
    tasks: Tasks
    included: Integers
    limits: Limits
    positions: Positions
    usage: FloatCube
    """By system, meter and step, some way past the horizon."""
    ages: IntegerTable
    """The last step of a limit in time, by the step in which it begins."""
    open_before: IntegerTable
    """By workshop: how many of its open steps lie before each step."""
    open_steps: IntegerTable
    window: FlagTable
    node_cost: FloatTable
    node_broken: FloatTable
    occasion_cost: FloatTable
    occasion_rows: IntegerTable
    capacity: IntegerTable
    risk_saved: FloatCube
    first_curve: FloatTable
    curves: Floats
    curve_at: IntegerTable
    last_cost: FloatTable


class SerialPlan(NamedTuple):
    """All that one run changes."""

    chains: ChainRecords
    stays: StayTable
    jobs: JobTable
    holder: SmallTable
    """By position and step: the chain that goes on there, or none."""
    sharing: IntegerTable
    """By system and step: the replacements in that occasion."""
    used: IntegerTable
    """By row of `Resources`. For a type's own row, the spares on its shelf."""
    totals: Totals
    weights: Weights
    saved: Integers
    """The chains that the move at hand has changed. The next three hold them as they were."""
    saved_chains: ChainRecords
    saved_stays: StayTable
    saved_jobs: JobTable
    part: Parts
    nets: Integers
    """That part's summed deviations."""
    by_limit: FloatTable
    """What is left of each of that part's limits, and its use towards each since the horizon began."""
    by_task: FloatTable
    """At its visit: what is left of each task, the run that each allows, and the round that first does it."""
