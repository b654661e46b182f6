"""Start viser's web server, on this machine only unless told otherwise."""

import socket
from typing import Any

from robokin_ros.errors import RobokinError

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8080


def start_server(host: str, port: int) -> tuple[Any, str]:
    """Return a ViserServer and its URL. If the port is taken, the next free one is used."""
    _require_address(host, port)
    try:
        import rich
        import viser
    except ImportError as error:
        raise RobokinError(
            f"The viewer needs viser ({error}). Install the extra 'view', as in "
            "`pip install '.[view]'` in the source folder, or run `pip install viser`."
        ) from None

    class PrivateServer(viser.ViserServer):
        def request_share_url(self, verbose: bool = True) -> None:
            """Opens no public tunnel, which any page could ask for even with the button hidden."""

    with rich.get_console().capture():  # viser's banner
        server = PrivateServer(host, port, verbose=False)
    server.gui.configure_theme(
        show_logo=False,
        show_share_button=False,
    )
    server.gui.main_panel.dock_right()
    server.gui.main_panel.set_width(360)
    shown = f"[{host}]" if ":" in host else host
    return server, f"http://{shown}:{server.get_port()}"


def _require_address(host: str, port: int) -> None:
    """viser would wait for ever for an address that it cannot have."""
    if type(port) is not int or not (port == 0 or 1024 <= port <= 65000):
        raise RobokinError(f"The port must be from 1024 to 65000, or 0 for any, not {port!r}.")
    if not isinstance(host, str) or not host.strip():  # an empty one means every interface
        raise RobokinError(f"The host must be an address, such as {LOOPBACK}, not {host!r}.")
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0]
        with socket.socket(family, kind) as probe:
            probe.bind(address)
    except (OSError, ValueError) as error:
        raise RobokinError(
            f"The viewer cannot listen on {host!r} ({error}). Give an address of this machine."
        ) from None
