"""What a run has published, in a few lines or as JSON."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rotable.cli import terminal
from rotable.cli.summary import plan_json, show_first_replacements, show_plan, warn_of_unsettled

if TYPE_CHECKING:
    from data.results.published import Published

_FIGURES = {
    "scenario": "scenario",
    "status": "status",
    "maintenance_cost": "cost",
    "availability": "availability",
    "turnaround_penalty": "penalty",
}
_FILES = {"report.html": "Report", "plan.xlsx": "Work list", "rotable.duckdb": "Database"}


def show_published(published: "Published", store: Path, as_json: bool) -> None:
    """Exits with the status of the plan in force."""
    plan, what_ifs, events = published.plan, published.what_ifs, published.events
    for event in events:
        if event["status"] == "rejected" and not (plan and event.get("unsettled")):
            terminal.warn(f"event {event['id']} is rejected: {event['reason']}")
    for what_if in what_ifs:
        if what_if["status"] == "failed":
            terminal.warn(f"the what-if {what_if['scenario']} failed: {what_if['cause']}")
    if as_json:
        for message in plan.warnings if plan else ():
            terminal.warn(message)
        more = {"what_ifs": [*map(dict, what_ifs)], "events": events, "store": store}
        terminal.print_json({**(plan_json(plan) if plan else {}), **more})
    else:
        _show_events(events)
        if plan:
            is_news = _is_news(published, plan.summary["run_id"])
            if not is_news:
                terminal.say(f"The plan in force is still that of run {plan.summary['run_id']}.")
            show_plan(plan, with_changes=is_news)
            _show_what_ifs(plan.summary, what_ifs)
            if not (is_news and plan["plan_changes"].height):
                show_first_replacements(plan)
            terminal.say()
            show_files(store, *_FILES)
    if plan:
        warn_of_unsettled(plan)
    terminal.finish(plan is None or plan.sound)


def _is_news(published: "Published", planned_in: int) -> bool:
    """Whether the plan was made by this run, or since another took its events."""
    runs = [published.run_id, *(event.get("run_id") for event in published.events)]
    return any(run <= planned_in for run in runs if run is not None)


def _show_events(events: Sequence[Mapping[str, Any]]) -> None:
    if counts := Counter(event["status"] for event in events):
        terminal.say(f"Events: {', '.join(f'{count} {status}' for status, count in counts.items())}.")


def _show_what_ifs(plan: Mapping[str, Any], what_ifs: Sequence[Mapping[str, Any]]) -> None:
    if what_ifs:
        terminal.say()
        rows = ([summary.get(name) for name in _FIGURES] for summary in (plan, *what_ifs))
        terminal.print_table(list(_FIGURES.values()), rows, "The plan, and its what-ifs")
    for each in what_ifs:
        if each.get("budget_difference") or each.get("difference"):
            terminal.say(f"{each['scenario']}: {_difference_in_words(each)}")


def _difference_in_words(what_if: Mapping[str, Any]) -> str:
    words = f"budget {what_if['budget_difference']:+,.0f}"
    if what_if.get("difference") is None:
        return words if what_if["sound"] else f"{words}, but it breaks a rule"
    proof = "proven" if what_if["difference_proven"] else "not proven"
    return f"{words}, total cost {what_if['difference']:+,.0f} ({proof})"


def show_files(store: Path, *names: str) -> None:
    """Print where these files of the store are."""
    for name in names:
        terminal.say(f"{_FILES[name]:<11}{store / name}")
