"""Questions about a plan folder: why a serial's day, and what an edit has cost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from data.assembly.load import Fleet, load_fleet
from data.assembly.overrides import Overrides
from data.events import read_events
from data.events.pins import DatedPin, read_pins
from data.results import PlanTables
from data.results.explanation import TERMS, Explainer, Explanation, differences
from data.results.reading import Summary
from data.results.writing import SUMMARY
from expectations.findings import Finding, InputError, error
from models.analysis.other_days import NEAREST
from models.domain.problem import Component, Problem
from tasks.services.plan_folders import check_folder, open_plan_folder
from tasks.services.reconciling import reconcile_fleet

A_WEEK = 7


def explain_published(folder: Path, store: Path, serial: str, type_name: str | None = None) -> Explanation:
    """Explain a serial in the store's plan for a page, which has room for a week of windows on each side."""
    return explain_serial(load_fleet(folder), store / "plan", serial, type_name, read_pins(store), A_WEEK)


def explain_serial(
    fleet: Fleet,
    plan: Path,
    serial: str,
    type_name: str | None = None,
    pins: Sequence[DatedPin] | None = None,
    nearest: int = NEAREST,
) -> Explanation:
    """Explain a serial in a plan folder. `type_name` is needed only if two types have the serial.

    `pins` are those from the web page; by default, the ones that the plan was made with."""
    if not plan.exists():
        message = "there is no plan here; run `rotable plan`, or name a store or a plan folder"
        raise InputError([error(str(plan), message, "file")])
    found = open_plan_folder(fleet, plan, [], Overrides.given(Summary.of(plan).contract))
    situation = reconcile_fleet(found.context if pins is None else replace(found.context, pins=pins))
    explainer = Explainer(situation.in_horizon, found.plan, found.context.base.origins.horizon, nearest)
    return explainer.explain(_component(situation.problem, serial, type_name))


def _component(problem: Problem, serial: str, type_name: str | None) -> Component:
    candidates = [each for each in problem.components if type_name in (None, each.type, each.part_number)]
    matches = [each for each in candidates if each.serial == serial]
    if len(matches) == 1:
        return matches[0]
    message = (
        f"several types have this serial: give the type, one of {', '.join(each.type for each in matches)}"
    )
    if not matches:
        near = get_close_matches(serial, [each.serial for each in candidates], n=1)
        message = f"the fleet has no such {type_name or 'component'}" + "".join(
            f"; did you mean {each}?" for each in near
        )
    raise InputError([error(f"serial {serial!r}", message, "option")])


def check_plan(
    fleet: Fleet, plan: Path, overrides: Overrides, events: Any = None, store: Path | None = None
) -> PlanTables:
    """Check and price a plan folder, under its own contract unless another is given.

    If its cost differs from the published plan's, its summary has `difference`, term by term. That plan is
    priced again with the same fleet, events and contract, so that only the edit counts. With no such plan
    over the same steps, the comparison is with the folder's own summary."""
    overrides = overrides.model_copy(update={"contract": overrides.contract or Summary.of(plan).contract})
    warnings: list[Finding] = []
    arrived = [] if events is None else read_events(events, fleet.settings, warnings=warnings)
    checked = check_folder(fleet, plan, arrived, overrides).warning(*warnings)
    checked = checked if checked.sound else checked.noting(status="unsound")
    source, before = "summary", _as_written(plan, checked)
    published = store and store / "plan"
    if published and (published / SUMMARY).exists() and published.resolve() != plan.resolve():
        with suppress(InputError):
            priced = check_folder(fleet, published, arrived, overrides).summary
            if all(priced[name] == checked.summary[name] for name in ("horizon_start", "steps")):
                source, before = "published", dict(priced)
    terms = differences(before, checked.summary)
    if not any(row["difference"] for row in terms):
        return checked
    return replace(checked, summary={**checked.summary, "difference": {"from": source, "terms": terms}})


def _as_written(plan: Path, checked: PlanTables) -> dict[str, object]:
    with suppress(FileNotFoundError, ValidationError):
        written = TypeAdapter(dict[str, object]).validate_json(
            (plan / SUMMARY).read_text("utf-8-sig", "replace")
        )
        if written.get("contract") == checked.summary["contract"]:
            return {term: written[term] for term in TERMS if isinstance(written.get(term), int | float)}
    return {}
