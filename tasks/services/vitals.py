"""What `rotable serve` knows of its own state, for the health check to tell."""

import time
from dataclasses import dataclass
from datetime import datetime

SILENCE_SECONDS = 15
"""Prefect's server is asked twice a second, so it is down or stuck if it has not answered for this long."""


@dataclass
class Vitals:
    """The watcher's threads set these, and the web server's read them."""

    prefect_heard_at: float | None = None
    cannot_publish: bool = False
    next_night: datetime | None = None
    """When Prefect will start the next planning run, if it has one scheduled."""

    def heard_prefect(self) -> None:
        """Notes that the server has just answered."""
        self.prefect_heard_at = time.monotonic()

    @property
    def is_prefect_down(self) -> bool:
        """Whether the server has answered once, and has been silent for too long since."""
        return (
            self.prefect_heard_at is not None and time.monotonic() - self.prefect_heard_at > SILENCE_SECONDS
        )
