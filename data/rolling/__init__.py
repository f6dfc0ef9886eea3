"""From the register, the events and the last plan to the next plan, with dates."""

from data.rolling.state import FleetState, Request, fleet_state
from data.rolling.update import Update, update_plan, what_if

__all__ = ["FleetState", "Request", "Update", "fleet_state", "update_plan", "what_if"]
