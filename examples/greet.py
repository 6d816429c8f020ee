#!/usr/bin/python3
"""Swaps a line of text with the device that is tapped. Run it on both."""
import socket
import sys

import gi  # type: ignore[import]

gi.require_version("Nfcsec", "1.0")
from gi.repository import GLib, Nfcsec  # type: ignore[import]


def swap(text: str) -> str:
    client = Nfcsec.Client.new()
    options = Nfcsec.Options.new()
    options.set_retry(True)  # the other device may start later
    options.set_timeout(60 * 1000)
    session = client.connect_peer(Nfcsec.SERVICE_CHANNEL, Nfcsec.SUITE_P256, options)
    print("Both devices must show", session.get_fingerprint())
    session.send(GLib.Bytes(text.encode()))
    answer: bytes = session.receive().get_data()
    session.terminate()
    return answer.decode(errors="replace")


try:
    print("The peer says", repr(swap(f"Hello from {socket.gethostname()}")))
except GLib.Error as error:
    sys.exit(error.message)
