"""The rule of thumb is in `models.simulation.when_due`."""

from models.simulation.when_due import is_quick, when_due_cost, when_due_plan

__all__ = ["is_quick", "when_due_cost", "when_due_plan"]
