"""Publishes each run's files after its plan is in force, in a process for which no event waits."""

import time
from collections.abc import Callable
from pathlib import Path

from data.store import Store
from tasks.services.publishing import publish_store
from tasks.services.vitals import Vitals
from tasks.services.worker import Worker

AGAIN_SECONDS = 60
"""With no new run, it looks this often for what failed, was held open or has gone missing."""
PAGES_FIRST_SECONDS = 0.5
"""After a run, the pages that wait for its plan have the processors to themselves for so long."""


class Publisher:
    """Its two chores run in threads of their own, so that a slow PostgreSQL server holds up no file."""

    def __init__(self, store: Path, worker: Worker, vitals: Vitals, warn: Callable[[str], None]) -> None:
        self._store, self._worker, self._vitals, self._warn = Store(store), worker, vitals, warn
        self._last: dict[str, tuple[str | None, float]] = {}
        self._told: list[str] = []

    def publish(self) -> None:
        """Brings the database, its exports and the documents up to the last run."""
        if self._is_due("publish"):
            try:
                for warning in self._worker.call(publish_store, self._store.folder):
                    self._warn(warning)
            except Exception as failure:
                if not self._vitals.cannot_publish:
                    self._warn(
                        f"the store's files could not be published, and will be tried again: {failure}"
                    )
                self._vitals.cannot_publish = True
            else:
                self._vitals.cannot_publish = False

    def catch_up(self) -> None:
        """Makes the copy in PostgreSQL, and moves the files that were held open. A warning is given once."""
        if self._is_due("catch up"):
            warnings = self._store.catch_up()
            for warning in (each for each in warnings if each not in self._told):
                self._warn(warning)
            self._told = warnings

    def _is_due(self, chore: str) -> bool:
        edition, now = self._store.edition(), time.monotonic()
        last_edition, last_time = self._last.get(chore, (None, now))
        if edition == last_edition and now - last_time < AGAIN_SECONDS:
            return False
        time.sleep(PAGES_FIRST_SECONDS)
        self._last[chore] = self._store.edition(), now
        return True
