"""Events in a crew's words."""

from collections.abc import Mapping
from typing import Any

WORDS = {
    "failure": "{serial} failed",
    "replaced": "{serial} was replaced by {serial_in}",
    "not_replaced": "{serial} was not replaced",
    "repair_estimate": "The repair of {serial} takes another time",
    "repair_started": "The repair of {serial} started",
    "repair_done": "The repair of {serial} is finished",
    "scrapped": "{serial} was scrapped",
    "received": "{serial} arrived",
    "capacity": "{workshop} has {lines} lines",
    "reading": "The meters of {subject} were read",
    "meter_changed": "A meter of {subject} was changed",
}


def described(event: Mapping[str, Any]) -> str:
    """Return an event as a sentence without its full stop. A withdrawal names its `target`, if it has one."""
    kind = event.get("kind")
    if kind == "withdraw":
        target = event.get("target")
        return f"Taken back: {described(target)}" if target else "A report was taken back"
    if kind not in WORDS:
        return "A report that could not be read"
    names = {name: event.get(name) for name in ("serial", "serial_in", "lines")}
    subject, workshop = event.get("serial") or event.get("system"), event.get("workshop")
    sentence = WORDS[kind].format(subject=subject, workshop=workshop or "The workshop", **names)
    if kind == "repair_done" and event.get("tasks"):
        return f"{event['serial']} has had its {event['tasks']}"
    if kind == "repair_started" and workshop:
        return f"{sentence} at {workshop}"
    return f"{sentence}, and came off serviceable" if event.get("serviceable") else sentence
