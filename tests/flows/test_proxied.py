"""Prefect's real server, behind a proxy of the kind that operators have: it passes no WebSocket."""

import json
import socket
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from prefect import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings

from data.events.inbox import Inbox
from tasks.collect import sweep
from tasks.notify import emit
from tests.flows.running import SIGNED_IN, emitted, post, received, small_fleet


class Proxy(BaseHTTPRequestHandler):
    def forward(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append((self.path, body))
        if "Upgrade" in self.headers or self.path in self.server.refused:
            return self.send_error(400)
        # The server makes its links from this host, at which nothing listens.
        headers = {"Content-Type": "application/json", "Host": self.server.dead_end}
        answer = self.server.behind.request(self.command, self.path, content=body, headers=headers)
        self.send_response(answer.status_code)
        self.send_header("Content-Length", str(len(answer.content)))
        self.end_headers()
        self.wfile.write(answer.content)

    do_GET = do_POST = do_PATCH = forward


@pytest.fixture
def proxy(prefect_server):
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server,
        socket.socket() as deaf,
        httpx.Client(
            base_url=prefect_server.removesuffix("/api"), auth=SIGNED_IN, timeout=120, trust_env=False
        ) as behind,
        temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{server.server_port}/api"}),
    ):
        deaf.bind(("127.0.0.1", 0))
        server.dead_end = f"127.0.0.1:{deaf.getsockname()[1]}"
        server.behind, server.seen, server.refused = behind, [], []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_a_sweep_asks_for_14_days_at_most_follows_pages_and_reads_only_what_it_must(
    proxy, prefect_server, tmp_path
):
    folder, inbox = small_fleet(tmp_path), Inbox(tmp_path / "store")

    def swept(count):
        """The number of requests, and the ids that they brought."""
        emitted(folder, "rotable.event", count)
        proxy.seen.clear()
        inbox.remove(inbox.deliveries())
        with get_client(sync_client=True) as client:
            sweep(client, folder, inbox)
        requests = [path for path, _ in proxy.seen if "/events/filter" in path]
        return len(requests), [each["id"] for delivery in inbox.deliveries() for each in delivery.records]

    names = [f"N{number}" for number in range(110)]
    post(prefect_server, folder, *map(received, names))
    assert swept(110) == (3, names)
    asked = next(json.loads(body) for path, body in proxy.seen if path.endswith("/filter"))["filter"][
        "occurred"
    ]
    assert datetime.fromisoformat(asked["until"]) - datetime.fromisoformat(asked["since"]) <= timedelta(
        days=14
    )

    post(prefect_server, folder, received("new"))
    assert swept(111) == (1, ["new"])

    post(prefect_server, folder, received("backdated"), occurred=datetime.now(UTC) - timedelta(days=2))
    assert swept(112) == (3, ["backdated"])
    assert swept(112) == (1, [])


def test_a_notification_needs_no_websocket_and_one_that_fails_says_so(proxy, tmp_path):
    folder = small_fleet(tmp_path)

    assert emit("rotable.plan.published", folder, "hello") == []
    assert emitted(folder, "rotable.plan.published") == [{"message": "hello"}]

    proxy.refused.append("/api/events")
    assert "could not be sent" in emit("rotable.plan.published", folder, "again")[0]
