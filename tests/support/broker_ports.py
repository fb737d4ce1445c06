"""Ports for servers that must be told theirs before they start, and keep it across restarts."""

import random
import socket

_PORTS = range(20_000, 32_000)
"""Below those that the system hands to outgoing connections and to servers that ask for any."""

_reservations: list[socket.socket] = []


def free_port() -> int:
    """A TCP port that no other caller gets, in any process, for as long as this process lives.

    Callers exclude each other by holding the UDP port of the same number.
    """
    for port in random.SystemRandom().sample(_PORTS, len(_PORTS)):
        reservation = socket.socket(type=socket.SOCK_DGRAM)
        try:
            reservation.bind(("127.0.0.1", port))
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            reservation.close()
        else:
            _reservations.append(reservation)
            return port
    raise OSError(f"no port from {_PORTS.start} to {_PORTS.stop} is free")
