"""What-ifs: the same past, and the rest planned freely with other settings or other tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from data.assembly.load import Fleet, load_fleet
from data.checkpoint.base_problem import BaseProblem
from data.extract.what_ifs import what_if_names
from data.results import PlanTables, tabulate
from data.results.plans import scenario_fields
from data.results.schema import Row
from data.results.what_ifs import difference
from expectations.findings import InputError, errors_in
from models.clock import monotonic
from models.domain.scenario import Scenario
from models.solve_params import SolveParams
from tasks.services.context import ReplanContext
from tasks.services.ordering import with_shortages
from tasks.services.reconciling import reconcile_fleet


@dataclass(frozen=True)
class WhatIf:
    """One what-if that is still to be solved."""

    fields: Row
    """These are the columns of `plans` that say which it is."""
    solve: Callable[[SolveParams], PlanTables]

    def beside(self, plan: PlanTables | None, outcome: PlanTables | Exception) -> PlanTables:
        """Return its tables with their difference from the plan, or a summary of why it failed."""
        if isinstance(outcome, Exception):
            failure = {"status": "failed", "sound": False, "cause": str(outcome) or repr(outcome)}
            return PlanTables({**self.fields, **failure}, {})
        tables = outcome.noting(scenario=self.fields["scenario"], what_if=self.fields.get("what_if"))
        return tables.noting(**difference(plan.summary, tables.summary)) if plan else tables


def read_what_ifs(folder: Path, now: datetime | None) -> dict[str, Fleet | str]:
    """Read the fleet with each folder in `scenarios/`. One that cannot be read gives its error instead."""
    fleets: dict[str, Fleet | str] = {}
    for name in what_if_names(folder):
        try:
            fleets[name] = load_fleet(folder, now, name)
        except InputError as fault:
            fleets[name] = "; ".join(map(str, errors_in(fault.findings)))
        except Exception as fault:  # No fault of a what-if may stop the plan.
            fleets[name] = str(fault) or repr(fault)
    return fleets


def named_what_ifs(
    context: ReplanContext, scenarios: Iterable[Scenario], folders: Mapping[str, Fleet | str]
) -> dict[str, WhatIf]:
    """Name each scenario that differs from the plan, and each folder."""
    own, what_ifs = scenario_fields(context.base.problem), dict[str, WhatIf]()
    for scenario in scenarios:
        fields = scenario_fields(scenario.apply(context.base.problem), scenario.extra_spares)
        if fields["scenario"] != own["scenario"]:
            what_ifs.setdefault(fields["scenario"], WhatIf(fields, partial(what_if, context, scenario)))
    for name, fleet in folders.items():
        fields = {**own, "scenario": f"scenarios/{name}", "what_if": name}
        what_ifs[fields["scenario"]] = WhatIf(fields, partial(_what_if_with_tables, context, fleet))
    return what_ifs


def what_if(context: ReplanContext, scenario: Scenario, params: SolveParams) -> PlanTables:
    """Plan for another contract, capacity or use. If that leaves the fleet short, say what to order."""
    from models.analysis.budget import leaving_time_to_explain, time_left
    from models.replanning.replan import replan

    began, situation = monotonic(), reconcile_fleet(context)
    state = replace(situation.in_horizon, problem=scenario.apply(situation.problem))
    result = replan(state, leaving_time_to_explain(state.problem, params), change_cost=0.0)
    timeline = situation.timeline
    tables = tabulate(state.problem, result, timeline, extra_spares=scenario.extra_spares)
    tables = with_shortages(tables, state, result, timeline.calendar, time_left(params, began))
    return tables.noting(stale=context.stale)


def _what_if_with_tables(context: ReplanContext, fleet: Fleet | str, params: SolveParams) -> PlanTables:
    """Plan the fleet that a folder in `scenarios/` makes, over the plan's own horizon."""
    if isinstance(fleet, str):
        raise ValueError(fleet)
    base = BaseProblem.of(fleet, context.base.origins.horizon, fleet.register_time, context.checkpoint)
    return what_if(replace(context, base=base), Scenario(), params)
