"""A plan in a few lines, or as JSON."""

from collections.abc import Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from data.words import counted
from expectations.findings import shortened
from rotable.cli import terminal

if TYPE_CHECKING:
    from data.results import PlanTables

MOST_ROWS = 8
"""Each list shows so many, so that the whole fits one screen."""

_NOTES = {
    "violations": "Broken rules",
    "remedies": "Any one of these gives a sound plan",
    "differences": "Where the register differs from the last plan",
    "assumptions": "Assumed to have gone as published",
}


def plan_json(tables: "PlanTables") -> dict[str, Any]:
    """Return the summary, with the tables that a reader must not miss."""
    notes = {
        name: tables[name].to_dicts()
        for name in (
            *_NOTES,
            "plan_changes",
            "retirements",
            "purchases",
            "orders",
            "unsettled_events",
            "pins",
        )
    }
    return {**tables.summary, **notes, "warnings": list(tables.warnings)}


def show_plan(tables: "PlanTables", as_json: bool = False, with_changes: bool = True) -> None:
    """Print the plan's verdict, figures and notes."""
    for message in tables.warnings:
        terminal.warn(message)
    summary = tables.summary
    if summary.get("stale"):
        terminal.warn(f"the plan is stale: its register is from {terminal.cell(summary['register_time'])}")
    if as_json:
        return terminal.print_json(plan_json(tables))
    overdue = tables["assumptions"].filter(overdue=True)["message"].to_list()
    if overdue:
        headline = f"Not confirmed, and past the limit if it was not done: {counted(len(overdue), 'job')}."
        terminal.say(headline, "bold red")
        _show_messages("", overdue)
        terminal.say("  Report what happened. The plan below holds only if this work was done.")
    if not (overdue and tables.sound):
        terminal.say(_verdict(tables), "bold green" if tables.sound else "bold red")
    for label, text in _figures(tables).items():
        terminal.say(f"  {label:<21}{text}")
    titles = _NOTES | {"violations": "Frozen work that had to change"} if tables.sound else _NOTES
    for name, title in titles.items():
        _show_messages(title, [each for each in tables[name]["message"] if each not in overdue])
    _show_messages("To order, by these days", [_order_in_words(each) for each in tables["orders"].to_dicts()])
    retired = [
        f"{each['date']}  {each['type']} {each['serial']}"
        + (f", off {each['system']}" if each["system"] else "")
        for each in tables["retirements"].to_dicts()
        if not each["replaced_by"]
    ]
    _show_messages("Retired, with too little life left", retired)
    if with_changes:
        _show_changes(tables)


def _order_in_words(order: Mapping[str, Any]) -> str:
    period = f" until {order['needed_until']}" if order["needed_until"] else ""
    price = f" for {terminal.cell(order['cost'])}" if order["cost"] else ""
    return f"{order['order_by']}  {order['kind']} {order['type']}{period}{price}: {order['reason']}"


def warn_of_unsettled(tables: "PlanTables") -> None:
    """Warn of rejected events after every run until they are settled, as the state may be wrong."""
    events = tables["unsettled_events"].to_dicts()
    for event in events[:MOST_ROWS]:
        terminal.warn(f"event {event['id']} is rejected and not settled: {event['reason']}")
    if events:
        terminal.warn(
            f"{counted(len(events), 'rejected event')} to settle, or the fleet may not be as planned: "
            "send what really happened or a new register, or withdraw the event"
        )


def show_first_replacements(tables: "PlanTables") -> None:
    """Print the first replacements as a table."""
    replacements = tables["replacements"]
    if replacements.height:
        terminal.say()
        terminal.print_table(
            ["date", "system", "type", "position", "off", "on"],
            [
                [
                    *(each[name] for name in ("date", "system", "type", "position")),
                    _named(each, "out"),
                    _named(each, "in"),
                ]
                for each in replacements.head(MOST_ROWS).to_dicts()
            ],
            "First replacements" if replacements.height > MOST_ROWS else "Replacements",
        )


def _named(replacement: Mapping[str, Any], side: str) -> str:
    serial, part_number = replacement[f"serial_{side}"], replacement[f"part_number_{side}"]
    return f"{serial} ({part_number})" if part_number else serial


def _show_changes(tables: "PlanTables") -> None:
    """Work that is only altered, by another serial or workshop, matters least."""
    from data.results.times import on_wall_clock

    changes = on_wall_clock(tables["plan_changes"], tables.summary["timezone"])
    changes = changes.sort(changes["what"] == "repair", changes["change"] == "altered", maintain_order=True)
    if changes.height:
        terminal.say()
        terminal.print_table(
            ["work", "serial", "change", "from", "to", "also", "because of"],
            changes.select("what", "serial", "change", "from_time", "to_time", "detail", "cause")
            .head(MOST_ROWS)
            .rows(),
            f"Changes to the plan ({min(changes.height, MOST_ROWS)} of {changes.height})",
        )


def _verdict(tables: "PlanTables") -> str:
    gap = tables.summary["gap"]
    broken = counted(sum(rule != "frozen" for rule in tables["violations"]["rule"]), "violation")
    if not tables.sound:
        return {
            "infeasible": f"No plan keeps every rule. The least bad one has {broken}.",
            "no_plan": f"No sound plan was found in time; there may be one. The best has {broken}.",
        }.get(tables.summary["status"], f"The plan is not sound: it has {broken}.")
    if gap is None:
        return "The plan is sound."
    return "The plan is sound, and proven " + (f"within {gap:.2%} of the best." if gap else "the best.")


def _figures(tables: "PlanTables") -> dict[str, str]:
    summary, cell = tables.summary, terminal.cell
    first, last = summary["horizon_start"], summary["horizon_end"] - timedelta(seconds=1)
    replacements = tables["replacements"]
    work = (
        f"{counted(replacements.height, 'replacement')} on "
        f"{counted(replacements.select('system', 'step').n_unique(), 'occasion')}, "
        f"{counted(tables['repairs'].height, 'repair')}"
    )
    figures = {
        "Horizon": f"{first.day} {first:%B %Y} to {last.day} {last:%B %Y}",
        "Scenario": summary["scenario"],
        "Work": work,
        **_money(summary),
        "Availability": cell(summary["availability"]),
        "Turn-around penalty": cell(summary["turnaround_penalty"]),
        "Objective": cell(summary["objective"]),
    }
    if summary["bound"] is not None:
        figures["Objective"] += f" (bound {cell(summary['bound'])}, after {summary['seconds']:.1f} s)"
    if short := summary.get("short_of_margin"):
        figures["Short of the margin"] = (
            f"{counted(short, 'position')}: {shortened(summary['short_of_margin_positions'])}"
        )
    if summary.get("pins_cost") is not None:
        figures["Cost of the pins"] = cell(summary["pins_cost"])
    return figures


def _money(summary: Mapping[str, Any]) -> dict[str, str]:
    """Return only the figures that this fleet has prices for."""
    cell, cost, risk = terminal.cell, summary["maintenance_cost"], summary["shortage_risk"] or 0.0
    figures = {"Maintenance cost": cell(cost)}
    if summary["life_lost"] or (summary["spend"] or 0.0) > (summary["occasion_cost"] or 0.0):
        figures = {"Spend": cell(summary["spend"]), **figures, "Life thrown away": cell(summary["life_lost"])}
    if (summary.get("budget") or 0.0) > (summary["spend"] or 0.0) + 0.5:
        figures = {
            "Budget": f"{summary['budget']:,.0f}, with all that is expected beyond the plan",
            **figures,
        }
    if risk:
        figures["Shortage risk"] = cell(risk)
    if (when_due := summary.get("when_due_cost")) is not None and when_due >= cost + risk:
        figures["Saving"] = f"{cell(when_due - cost - risk)} against replacing each part when due"
    if saving := summary.get("better_saving"):
        figures["A better plan"] = (
            f"saves {cell(saving)}, but needs {counted(summary['better_changes'], 'change')}"
        )
    return figures


def _show_messages(title: str, messages: list[str]) -> None:
    if messages and title:
        terminal.say(f"\n{title}", "bold")
    for message in messages[:MOST_ROWS]:
        terminal.say(f"  {message}")
    if len(messages) > MOST_ROWS:
        terminal.say(f"  and {len(messages) - MOST_ROWS} more; --json lists them all")
