"""The library as Python sees it. test-python.c runs one function, with the buses of two devices."""
import gc
import hashlib
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

import gi  # type: ignore[import]

gi.require_version("Nfcsec", "1.0")
from gi.repository import Gio, GLib, GObject, Nfcsec  # type: ignore[import]

NAME, NFCSECCTL, FOLDER, BUS_A, BUS_B = sys.argv[1:]
FOREVER = Nfcsec.Options(timeout=Nfcsec.TIMEOUT_NEVER, retry=True)


def until(condition: Callable[[], object]) -> None:
    while not condition():
        GLib.MainContext.default().iteration(True)


def token_of(function: Callable[..., object], *arguments: object) -> str:
    try:
        function(*arguments)
    except GLib.Error as error:
        return str(Nfcsec.error_get_token(error))
    return "no error"


def later(start: Callable[..., None], *arguments: object) -> Callable[[], Any]:
    """Starts an operation. What is returned waits for its GAsyncResult."""
    results: list[Any] = []
    start(*arguments, None, lambda _, result: results.append(result))

    def wait() -> Any:
        until(lambda: results)
        return results[0]
    return wait


def channel(a: Any = None) -> tuple[Any, Any]:
    b = Nfcsec.Client.new(BUS_B)
    accepting = later(b.accept_peer_async, "sch", 2, FOREVER)
    ours = (a or Nfcsec.Client.new(BUS_A)).connect_peer("sch", 2, FOREVER)
    return ours, b.accept_peer_finish(accepting())


def assert_properties_are_the_getters(thing: Any) -> None:
    assert thing.list_properties()
    for spec in thing.list_properties():
        name = spec.name.replace("-", "_")
        getters: list[Any] = [getattr(thing, verb + name, None) for verb in ("get_", "dup_", "list_")]
        value, wanted = thing.get_property(name), next(each for each in getters if each)()
        assert value.equal(wanted) if isinstance(value, GLib.Bytes) else value == wanted, name


def options_are_properties() -> None:
    client = Nfcsec.Client.new(BUS_A)
    options = Nfcsec.Options()
    assert (options.props.timeout, options.props.bind_to_connection) == (20000, True)
    values = {"timeout": 5, "key": "k", "retry": True, "any_key": True, "once_per_tap": True,
              "reader": client.props.readers[0], "bind_to_connection": False, "method": "bac",
              "peer": GLib.Bytes(bytes(10)), "replace": True, "check_chip": False,
              "with_files": True}
    heard: list[str] = []
    options.connect("notify", lambda _, spec: heard.append(spec.name.replace("-", "_")))
    for name, value in values.items():
        getattr(options, "set_" + name)(value)
        options.set_property(name, value)
        assert options.get_property(name) == Nfcsec.Options(**{name: value}).get_property(name) == value
    assert heard == list(values)
    assert token_of(client.accept_peer, "sch", 2, Nfcsec.Options(timeout=1)) == "timeout"
    client.add_key("door", bytes(16), Nfcsec.Options(peer=b"0123456789"))
    [key] = client.list_keys()
    assert (key.props.name, key.props.peer.get_data()) == ("door", b"0123456789")
    assert_properties_are_the_getters(key)


def client_is_initable() -> None:
    client = Nfcsec.Client(bus=BUS_A)
    assert token_of(client.list_keys) == token_of(client.connect_peer, "sse", 2) == "invalid-state"
    readers, versions = client.props.readers, []
    client.connect("notify::version", lambda *_: versions.append(client.props.version))
    assert len(readers) == 0 and client.props.version is None
    for waiting in [later(client.init_async, GLib.PRIORITY_DEFAULT) for _ in range(2)]:
        assert client.init_finish(waiting())
    assert Gio.Initable.init(client, None) and client.list_keys() == []
    until(lambda: len(readers) == 1 and versions)
    assert versions == [client.get_version()]
    lost = Nfcsec.Client(bus=f"unix:path={FOLDER}/none")
    assert token_of(lost.init) == token_of(lost.init) == "no-bus"


def models_and_bindings_follow_the_daemon() -> None:
    client = Nfcsec.Client.new(BUS_A)
    readers, sessions = client.get_readers(), client.get_sessions()
    assert client.props.sessions is sessions
    label = Nfcsec.Options()
    readers[0].bind_property("state", label, "key", GObject.BindingFlags.SYNC_CREATE)
    gc.collect()
    ours, theirs = channel(client)
    until(lambda: label.props.key == "linked" and ours in list(sessions))
    assert_properties_are_the_getters(readers[0])
    assert_properties_are_the_getters(ours)
    heard = []
    ours.connect("notify", lambda _, spec: heard.append((spec.name, threading.current_thread())))
    theirs.terminate()
    until(lambda: ("close-reason", threading.main_thread()) in heard)
    assert (ours.props.state, ours.props.close_reason) == ("closed", "terminated")
    print("stop the daemon", flush=True)
    until(lambda: len(readers) == len(sessions) == 0)


def notify_keeps_nothing_alive() -> None:
    client = Nfcsec.Client.new(BUS_A)
    sessions = client.props.sessions
    ours, theirs = channel(client)
    ours.connect("notify", print)
    del client, sessions, ours
    gc.collect()
    assert token_of(theirs.receive, FOREVER) in ("terminated", "peer-error")


def messages_are_bytes_and_old_programs_work() -> None:
    ours, theirs = channel()
    for message in (b"one", b"", bytearray(b"two"), memoryview(b"three")):
        ours.send(message)
        received = theirs.receive()
        assert isinstance(received, bytes) and received == message
    assert ours.send(GLib.Bytes(b"old"), None) is True
    received = theirs.receive(None, None)
    assert (received.get_data(), received.get_size()) == (b"old", 3)
    assert received.equal(GLib.Bytes(b"old"))
    theirs.send_async(received, None, None)
    assert ours.receive_finish(later(ours.receive_async, None)()).get_data() == b"old"
    cancellable = Gio.Cancellable()
    threading.Thread(target=cancellable.cancel).start()
    for _ in range(2):
        assert token_of(ours.receive, FOREVER, cancellable) == "cancelled"


def with_ends_a_session() -> None:
    ours, theirs = channel()
    with theirs:
        with ours:
            ours.send_async(b"last", None, None)
        assert theirs.receive() == b"last"
        assert token_of(theirs.receive) == "terminated"
    ours, theirs = channel()
    try:
        with ours:
            raise LookupError
    except LookupError:
        pass
    assert token_of(theirs.receive, FOREVER) in ("terminated", "peer-error")


def ctrl_c_withdraws_the_call() -> None:
    ours, theirs = channel()
    cancellable = Gio.Cancellable()
    start = ours.receive_async

    def start_and_interrupt(*arguments: object) -> None:
        start(*arguments)
        threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT)).start()

    signal.signal(signal.SIGINT, signal.default_int_handler)
    ours.receive_async = start_and_interrupt
    try:
        ours.receive(FOREVER, cancellable)
        raise AssertionError("it was not interrupted")
    except KeyboardInterrupt:
        del ours.receive_async
    theirs.send(b"for the next call")
    assert ours.receive(FOREVER, cancellable) == b"for the next call"


def transfer_notifies() -> None:
    with open(f"{FOLDER}/name", "wb") as file:
        file.write(bytes(100))
    sending = Nfcsec.FileTransfer.new_send(f"{FOLDER}/name")
    receiving = Nfcsec.FileTransfer.new_receive(f"{FOLDER}/inbox")
    heard: dict[str, object] = {}
    receiving.connect("notify", lambda _, spec: heard.update({spec.name: _.get_property(spec.name)}))
    ours, theirs = channel()
    sent = later(sending.run_async, ours)
    assert receiving.run(theirs) and sending.run_finish(sent())
    assert heard == {"name": "name", "path": f"{FOLDER}/inbox/name", "size": 100, "done": 100,
                     "resumed": 0, "fraction": 1, "sha256": hashlib.sha256(bytes(100)).hexdigest()}


def derives_the_key_of_nfcsecctl() -> None:
    client = Nfcsec.Client.new(BUS_A)
    for label, length in (("wifi", 8160), ("", 33)):
        command = [NFCSECCTL, "--bus", BUS_B, "--json", "secret", "--label", label, f"--length={length}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as peer:
            session = client.connect_peer("sse", 2, FOREVER)
            theirs = json.loads(peer.communicate()[0])
        key = session.derive_key(label, length)
        assert key.get_data().hex() == theirs["secret"]
        assert session.dup_check_value(key) == theirs["check"]
    for length in (0, 8161):
        assert token_of(session.derive_key, "", length) == "invalid-argument"
    assert token_of(channel()[0].derive_key, "", 32) == "invalid-state"


def document_has_properties_and_bytes() -> None:
    key = Nfcsec.AccessKey.new_mrz(sys.stdin.read())
    with Nfcsec.Client.new(BUS_A).open_document(key, None, None) as document:
        states = []
        document.connect("notify::state", lambda *_: states.append(document.props.state))
        dg1 = document.read_file("DG1", None)
        assert dg1.startswith(b"\x61") and dg1.get_data() == dg1
        assert document.transmit(bytes.fromhex("00a4020c020101")) == b"\x90\x00"
        for thing in (document, document.verify(), document.read()):
            assert_properties_are_the_getters(thing)
    until(lambda: states == ["closed"])


def every_blocking_call_is_overridden() -> None:
    for kind in (Nfcsec.Client, Nfcsec.Session, Nfcsec.Document, Nfcsec.FileTransfer):
        names = [name for name in vars(kind.__base__) if name.endswith("_async")]
        assert names
        for name in names:
            assert name.removesuffix("_async") in vars(kind), name


globals()[NAME]()
