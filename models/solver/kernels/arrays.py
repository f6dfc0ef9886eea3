"""An instance as the compiled loops take it."""

from typing import NamedTuple

from models.solver.kernels.jit import (
    FloatCube,
    Floats,
    FloatTable,
    Integers,
    IntegerTable,
)

NONE = -1


class Graph(NamedTuple):
    """A path for each position through the steps in which it may be replaced, as in `Intervals`.

    After them comes a path of one node, in step 1, for each component that is waiting for repair."""

    first: Integers
    """Where each path's nodes begin."""
    step: Integers
    node_cost: Floats
    opening: Floats
    """By node, the cost of the arc that leads to it from the start."""
    closing: Floats
    """By node, the cost of the arc that leads from it to the end."""
    source: Integers
    """By path: of a job in step 0."""
    system: Integers
    repeats: Integers
    """By position: whether it may be replaced more than once."""
    profile: Integers
    first_end: Integers
    first_cost: FloatTable
    """Weighted, and with the price of the margin. The costs of later intervals are not."""
    margin_price: Floats
    """By position: for a later interval that ends after `safe_end`."""
    last_end: IntegerTable
    safe_end: IntegerTable
    last_cost: FloatTable
    curve_at: IntegerTable
    first_term: Integers
    at_tail: FloatTable
    at_head: FloatTable
    curves: Floats
    table: Integers
    """By path: which of the surcharges it pays, if any."""
    surcharges: FloatCube
    """By tail and head, where an interval's job is priced with it, as under netting."""
    weight: float
    overrun_cost: float
    """For each step past a limit."""


class Jobs(NamedTuple):
    """The repair loop, as in `RepairLoop`, with costs and penalties as the objective weighs them."""

    source_type: Integers
    removed: Integers
    leaves: Integers
    sent_to: Integers
    ready_if_never: Integers
    options: Integers
    due: Integers
    late: Floats
    early: Floats
    cost: FloatTable
    """By type and choice; infinite where the workshop cannot take it."""
    departs: IntegerTable
    end: IntegerTable
    ready: IntegerTable
    rows: IntegerTable


class Scratch(NamedTuple):
    """Room for one path at a time. Arrays are by step, or by a node's rank in its path."""

    away_before: Floats
    held_before: Floats
    start_price: Floats
    price: Floats
    choice: Integers
    distance: Floats
    closing: Floats
    open_steps: Integers
    steps: Integers
    nodes: Integers
    predecessor: Integers
    curve_at: Integers
    queue: IntegerTable
    """By term, within the margin and then within the limit: the tails that may yet be the best. They lie
    between the two ends that are kept in the last two places."""
    queued: FloatTable
