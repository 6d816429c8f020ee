#!/usr/bin/python3
"""Swaps a line of text with the device that is tapped. Run it on both. Needs python3-nfcsec."""
import socket
import sys

import gi  # type: ignore[import]

gi.require_version("Nfcsec", "1.0")
from gi.repository import GLib, Nfcsec  # type: ignore[import]


def swap(text: str) -> str:
    client = Nfcsec.Client.new()
    options = Nfcsec.Options(retry=True, timeout=60 * 1000)  # the other device may start later
    with client.connect_peer(Nfcsec.SERVICE_CHANNEL, Nfcsec.SUITE_P256, options) as session:
        print("Both devices must show", session.props.fingerprint)
        session.send(text.encode())
        answer: bytes = session.receive()
    return answer.decode(errors="replace")


try:
    print("The peer says", repr(swap(f"Hello from {socket.gethostname()}")))
except GLib.Error as error:
    sys.exit(error.message)
except KeyboardInterrupt:  # the call that waited is withdrawn, and `with` has ended the session
    sys.exit(130)
