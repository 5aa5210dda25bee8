"""The sockets that a run opens for users' programs, and where they may be."""

import re
from pathlib import Path
from typing import Any

import zmq

from ifco.scenarios.errors import InputError, shown

_LOOPBACK = re.compile(r"tcp://(127(\.[0-9]{1,3}){3}|localhost|\[::1\]):([0-9]{1,5}|\*)")


def bind(socket: zmq.Socket[bytes], address: str, option: str) -> str:
    """Listen on this machine only, unless the socket is encrypted. Returns the full address."""
    address = str(address)  # A bare port or a path then gets the usual advice.
    if address.startswith("ipc://"):
        path = Path(address.removeprefix("ipc://"))
        # Binding would delete it.
        if path.exists() and not path.is_socket():
            raise InputError(f"{option} {address}: {path} exists and is not a socket")
    elif not (socket.curve_server or _LOOPBACK.fullmatch(address)):
        raise InputError(
            f"{option} {shown(address)}: expected tcp://127.0.0.1:PORT or ipc://PATH; "
            "the messages are not encrypted, so they stay on this machine"
        )
    elif not (port := re.search(r":([0-9]{1,5})$|:\*$", address)) or int(port[1] or 0) > 65535:
        raise InputError(f"{option} {shown(address)}: expected a port up to 65535, or *")
    socket.ipv6 = "[" in address
    try:
        socket.bind(address.replace("tcp://localhost", "tcp://127.0.0.1"))
    except zmq.ZMQError as error:
        raise InputError(f"{option} {address}: {zmq.strerror(error.errno or 0)}") from None
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def notice_lost_machines(socket: zmq.Socket[Any]) -> None:
    """Within about 30 s. The peer's kernel answers these probes, so a debugger does no harm."""
    socket.tcp_keepalive, socket.tcp_keepalive_cnt = 1, 4
    socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 10, 5
    socket.tcp_maxrt = 30_000
