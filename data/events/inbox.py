"""Where events wait for a run. It is only a folder of whole files, so no run can lock a sender out.

A run takes what is waiting and removes it only once its outcome is published. A run that dies in between
leaves it to the next, which ignores the ids that the store already has: so each event counts exactly once.
"""

import json
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from data.assembly.load import read_settings
from data.atomic_files import staged
from data.events import Record, read_events
from expectations.findings import Finding, InputError

SETTLE_SECONDS = 2
"""A dropped file that changed more recently than this may still be being written."""
DAMAGED = "damaged"
UNFINISHED_SUFFIXES = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


class Delivery(NamedTuple):
    """The events that one sender handed in at once."""

    path: Path
    records: list[Record]
    now: datetime | None
    """What the sender asked to be taken as the present."""
    is_damaged: bool = False

    @property
    def is_call(self) -> bool:
        """Tell whether it holds no events, and only asks for a new plan, as after a change of pins."""
        return not self.records


class Inbox:
    """A store's events that no run has taken yet."""

    def __init__(self, store: Path) -> None:
        self.folder = store / "inbox"
        self.plan_call = self.folder / "plan.wanted"

    def call_for_a_plan(self, accept_loss: bool = False) -> None:
        """Asks `rotable serve` to run the nightly plan now, if need be as `--accept-loss` would."""
        self._write(self.plan_call.name, accept_loss or self.call_accepts_loss())

    def call_accepts_loss(self) -> bool:
        """Says whether a call for a plan is waiting that accepts a much smaller export."""
        with suppress(FileNotFoundError):
            return self.plan_call.read_bytes() == b"true"
        return False

    def put(self, records: list[Record], now: datetime | None = None) -> Path:
        """Returns the file in which they wait, once it is on the disk."""
        content = {"records": records, "now": now and now.isoformat()}
        return self._write(f"{time.time_ns():020}-{uuid4().hex}.json", content)

    def waiting(self) -> list[Path]:
        """List the waiting files in the order of their arrival."""
        return sorted(self.folder.glob("*.json"))

    def deliveries(self) -> list[Delivery]:
        """What is waiting, read."""
        found = []
        for path in self.waiting():
            # The run before may be removing its own.
            with suppress(FileNotFoundError):
                found.append(_delivery(path))
        return found

    def remove(self, deliveries: Iterable[Delivery]) -> None:
        """Removes deliveries whose outcome is committed. A damaged one is set aside, for someone to read."""
        for delivery in deliveries:
            with suppress(FileNotFoundError):
                if delivery.is_damaged:
                    (self.folder / DAMAGED).mkdir(exist_ok=True)
                    delivery.path.replace(self.folder / DAMAGED / delivery.path.name)
                else:
                    delivery.path.unlink()

    def collect(self, source: str, items: Mapping[str, Callable[[], list[Record]]]) -> None:
        """Takes in the items of a source that cannot be emptied, except those that it held last time too."""
        seen = self.seen(source)
        if records := [record for key, read in items.items() if key not in seen for record in read()]:
            self.put(records)
        if seen != items.keys():
            self._write(f"{source}.seen", list(items))

    def seen(self, source: str) -> set[str]:
        """The items that the source held last time."""
        try:
            return set(json.loads((self.folder / f"{source}.seen").read_text()))
        except (FileNotFoundError, ValueError, TypeError):
            return set()

    def collect_files(self, fleet_folder: Path) -> list[Finding]:
        """Returns warnings. The files stay in `events/`: the folder is the user's, and may be read-only."""
        warnings: list[Finding] = []
        files = _dropped_files(fleet_folder / "events")
        self.collect("files", {key: partial(_read, path, key, warnings) for key, path in files.items()})
        return warnings

    def _write(self, name: str, content: object) -> Path:
        with staged(self.folder) as scratch:
            (scratch / name).write_text(json.dumps(content))
        return self.folder / name


def _delivery(path: Path) -> Delivery:
    try:
        content = json.loads(path.read_text())
        now = content["now"] and datetime.fromisoformat(content["now"])
        return Delivery(path, [dict(record) for record in content["records"]], now)
    except (ValueError, KeyError, TypeError):
        reason = (
            f"inbox/{path.name} is damaged or was not written by Rotable, and is set aside in "
            f"inbox/{DAMAGED}/; send its events again, as through the fleet's events/ folder"
        )
        return Delivery(path, [{"id": path.name, "unreadable": reason}], None, is_damaged=True)


def _dropped_files(folder: Path) -> dict[str, Path]:
    """Each finished file, oldest first, under a key that changes when the file does."""
    found = []
    for path in folder.glob("*"):
        if path.name.startswith((".", "~")) or path.suffix.lower() in UNFINISHED_SUFFIXES:
            continue
        try:
            status = path.stat()
        except FileNotFoundError:
            continue
        if path.is_file() and status.st_size and abs(time.time() - status.st_mtime) >= SETTLE_SECONDS:
            found.append((status.st_mtime_ns, status.st_size, path))
    return {f"{path.name}@{changed}+{size}": path for changed, size, path in sorted(found)}


def _read(path: Path, key: str, warnings: list[Finding]) -> list[Record]:
    # A fault in the settings is not the file's, so it stops the collection and the file is tried again.
    settings = read_settings(path.parent.parent)
    try:
        records = read_events(path, settings, strict=False, warnings=warnings)
    except (InputError, OSError) as problem:
        return [{"id": key, "unreadable": str(problem)}]
    return [{"sender": f"events/{path.name}", **record} for record in records]
