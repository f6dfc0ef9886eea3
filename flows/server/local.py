"""A Prefect server in a child process, which ends when its parent does."""

import errno
import os
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from ipaddress import ip_address
from typing import NamedTuple, Self

from flows.server.home import Home

LOOPBACK = "127.0.0.1"
USUAL_PORT = 4200
"""Prefect's own, where its users look first."""
START_SECONDS = 600
"""A first start builds a database, which on a slow and busy machine takes minutes."""
STOP_SECONDS = 20
"""Longer than the child gives itself."""

SETTINGS = {
    "PREFECT__SERVER_FINAL": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # A reschedule waits for the event log to catch up.
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
    "PREFECT_SERVER_UI_API_URL": "/api",
    # The memo would record blocks as registered that a temporary server skipped.
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}
TEMPORARY = {
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
}


class ServerError(OSError):
    """There is no server to work with, for a reason that the user can mend."""


class Address(NamedTuple):
    """Where a server listens."""

    host: str = LOOPBACK
    port: int | None = None
    """None: Prefect's usual port if it is free, otherwise any."""


class LocalServer:
    """Without an address it is a temporary one: on any loopback port, with no scheduler and no UI."""

    def __init__(self, home: Home, address: Address | None, environment: Mapping[str, str]) -> None:
        self._home = home
        self._host, self._port = _claim(address or Address(port=0))
        self._reach = LOOPBACK if ip_address(self._host).is_unspecified else self._host
        origin = f"http://{self._reach}:{self._port}"
        self.url = f"{origin}/api"
        password = home.password_for_new_server(self.url)
        self._environment = {
            **os.environ,
            **environment,
            **home.environment,
            **SETTINGS,
            **({} if address else TEMPORARY),
            "PREFECT_API_URL": self.url,
            # Otherwise any account on this machine could send events, pause the nightly run or run code.
            "PREFECT_SERVER_API_AUTH_STRING": password,
            "PREFECT_API_AUTH_STRING": password,
            "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
            # By default, any web page that is open on this machine could drive the server.
            "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origin,
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home.folder / "ui"),
        }
        self._database = home.database_folder()
        self._has_started_before = self._database / "started"

    def __enter__(self) -> Self:
        if not self._has_started_before.exists():
            # A first start that was killed may have left half a database.
            for leftover in self._database.glob("prefect.db*"):
                leftover.unlink()
        with self._home.log.open("w") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "flows.server.child", self._host, str(self._port)],
                env=self._environment,
                cwd=self._database,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                # Ctrl-C must not reach it before the interrupted run is recorded.
                start_new_session=True,
            )
        return self

    def wait_until_ready(self) -> None:
        """Raises ServerError if it does not start."""
        deadline = time.monotonic() + START_SECONDS
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                last_words = self._home.log.read_text(errors="replace").strip().splitlines()[-1:]
                raise ServerError(
                    " ".join([f"The local Prefect server did not start; see {self._home.log}.", *last_words])
                )
            time.sleep(0.05)
        self._has_started_before.touch()

    def __exit__(self, *failure: object) -> None:
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.communicate(timeout=STOP_SECONDS)
        finally:
            self._process.kill()
            self._process.wait()

    def _answers(self) -> bool:
        connection = HTTPConnection(self._reach, self._port, timeout=10)
        try:
            connection.request("GET", "/api/health")
            return connection.getresponse().status == 200
        except (OSError, HTTPException):
            return False
        finally:
            connection.close()


def _claim(address: Address) -> tuple[str, int]:
    """The IPv4 address and a port that is free on it."""
    try:
        host = socket.gethostbyname(address.host)
    except OSError as error:
        raise ServerError(errno.ENOENT, "no such IPv4 address", address.host) from error
    if not ip_address(host).is_loopback and not os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        raise ServerError(
            errno.EACCES,
            "listening beyond this machine needs a password of your own. "
            "Set PREFECT_SERVER_API_AUTH_STRING to user:password.",
            address.host,
        )
    for port in (USUAL_PORT, 0) if address.port is None else (address.port,):
        with suppress(OSError), socket.create_server((host, port)) as probe:
            return host, probe.getsockname()[1]
    raise ServerError(errno.EACCES, "cannot listen there; is the port in use?", f"{host}:{address.port}")
