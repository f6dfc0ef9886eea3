"""Runs Prefect's server until standard input closes, as it does when the parent ends, even by a kill."""

import os
import sys
import threading
import time

import uvicorn

from tasks.services.starting import collect_garbage_less_often

GRACE_SECONDS = 15
"""For it to write out the events that it holds."""


def main(host: str, port: str) -> None:
    """Never returns."""
    collect_garbage_less_often()
    config = uvicorn.Config(
        "prefect.server.api.server:create_app",
        factory=True,
        host=host,
        port=int(port),
        log_level="warning",
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        if server.started:
            time.sleep(GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run()
    # Everything is saved, and unloading Prefect would take seconds.
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
