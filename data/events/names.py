"""The limits on an event's id and names, which keep logs, workbooks and pages whole."""

import re
from collections.abc import Iterator, Mapping
from hashlib import sha256

from data.events.records import Record, printable
from expectations.findings import Finding, Severity

LONGEST_NAME = 200
LONGEST_ID = 1000
"""The web page makes an id of several names."""
LONGEST = {"id": LONGEST_ID} | dict.fromkeys(
    ("serial", "type", "serial_in", "workshop", "system", "sender"), LONGEST_NAME
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def name_faults(record: Mapping[str, object], file: str, row: int | None = None) -> Iterator[Finding]:
    """Yields an error for each name that is too long or is not one line of text."""
    for field, longest in LONGEST.items():
        text = printable(str(record.get(field) or "")).strip()
        if len(text) > longest:
            yield Finding(
                Severity.ERROR,
                file,
                row,
                field,
                text[:longest],
                f"is longer than {longest} characters",
                "event",
            )
        elif _CONTROL.search(text):
            yield Finding(
                Severity.ERROR, file, row, field, text, "holds a line break or a control character", "event"
            )


def tamed(name: object, longest: int = LONGEST_ID) -> str:
    """Returns the name within the limits. One that had to change ends in a checksum, so it stays unique."""
    text = printable(str(name)).strip()
    if len(text) <= longest and not _CONTROL.search(text):
        return text
    return f"{_CONTROL.sub(' ', text[:60])}...{sha256(text.encode()).hexdigest()[:12]}"


def admitted(record: Record) -> Record:
    """Returns the record that has just arrived, or in its place one that says why it is refused."""
    if faults := list(name_faults(record, "the event")):
        reason = record.get("unreadable") or "; ".join(map(str, faults))
        return {"id": tamed(record.get("id")), "unreadable": reason}
    return record
