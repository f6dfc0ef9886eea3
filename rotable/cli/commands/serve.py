import errno
import re
import socket
from contextlib import ExitStack
from datetime import datetime
from ipaddress import ip_address
from typing import Annotated

import typer

from expectations.findings import InputError
from rotable.cli import terminal
from rotable.cli.options import Folder, Store

Host = Annotated[
    str,
    typer.Option(
        "--host",
        metavar="ADDRESS",
        help="Where Prefect's local server listens. Beyond loopback it needs a password of your own.",
    ),
]
Port = Annotated[
    int | None,
    typer.Option(
        "--port",
        min=0,
        max=65535,
        metavar="N",
        help="Prefect's port. Default: 4200 if it is free, otherwise any.",
    ),
]
Web = Annotated[
    str | None,
    typer.Option(
        "--web", metavar="HOST:PORT", help="The web page. Default: 127.0.0.1, port 8420 if it is free."
    ),
]
WebNames = Annotated[
    list[str] | None,
    typer.Option(
        "--web-name", metavar="NAME", help="A host name by which it is reached, as through a proxy."
    ),
]


def serve(
    folder: Folder,
    store: Store = None,
    host: Host = "127.0.0.1",
    port: Port = None,
    web: Web = None,
    web_names: WebNames = None,
) -> None:
    """Plan every night, reschedule on events and serve the web page, until Ctrl-C.

    Starts a local Prefect server, unless PREFECT_API_URL is set.
    """
    web_host, web_port = _address(web or "")
    store = store or folder / "store"
    with ExitStack() as stack:
        with terminal.progress("Starting") as activity:
            from data.assembly.load import read_settings
            from flows.server import Address, prefect_api
            from flows.server.home import Home
            from rotable.web.app import listen, web_page
            from rotable.web.users import Users
            from tasks.services.vitals import Vitals

            settings, home, vitals = read_settings(folder), Home(store), Vitals()
            if not stack.enter_context(home.serving()):
                raise OSError(errno.EEXIST, "is served already, by another process", str(store))
            web_socket = stack.enter_context(listen(web_host, web_port))
            page = _url(*web_socket.getsockname()[:2])
            names = [web_host, socket.gethostname(), *(web_names or ())]
            url = stack.enter_context(
                prefect_api(store, activity.stage, Address(host, port), ["flows.serving"])
            )
            home.share(url)
            stack.enter_context(web_page(folder, store, web_socket, names, vitals))

        from flows import serving

        def ready(ui: str, resource: str) -> None:
            terminal.say(f"Serving {folder}. Ctrl-C stops it.", "bold")
            terminal.say(f"  Prefect UI    {ui}")
            if home.password_at(url):
                terminal.say(f"  Its password  is in {home.folder / 'password'}")
            terminal.say(f"  Nightly plan  {settings.schedule.cron} ({settings.horizon.timezone})")
            terminal.say(
                f"  Events        rotable event, files in {folder / 'events'}, or posted for {resource}"
            )
            terminal.say(f"  Report        {store / 'report.html'}")
            terminal.say(f"  Web page      {page}")
            try:
                if not Users(store).all():
                    terminal.say("To sign in there, make a user: rotable user add FOLDER NAME --role planner")
            except InputError as damage:
                terminal.warn(damage)
            if not ip_address(web_socket.getsockname()[0]).is_loopback:
                terminal.warn("the web page speaks plain HTTP, so tokens cross the network unencrypted")

        def stamped(text: str) -> str:
            return f"{datetime.now(settings.horizon.zone):%Y-%m-%d %H:%M:%S} {text}"

        listener = serving.Listener(
            ready, lambda text: terminal.say(stamped(text)), lambda text: terminal.warn(stamped(text))
        )
        serving.serve(folder, store, settings, listener, vitals)
    terminal.say("Stopped.")


def _address(web: str) -> tuple[str, int | None]:
    found = re.fullmatch(r"(?:\[(.+)\]|([^:]*?)):?((?<![^:])\d{1,5})?", web)
    if not found or int(found[3] or 0) > 65535:
        raise typer.BadParameter(f"{web!r} is not HOST:PORT, as in 127.0.0.1:8420.", param_hint="--web")
    return found[1] or found[2] or "127.0.0.1", int(found[3]) if found[3] else None


def _url(host: str, port: int) -> str:
    if ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
