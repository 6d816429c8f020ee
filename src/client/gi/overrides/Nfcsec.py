"""What PyGObject adds to Nfcsec: bytes, `with`, and blocking calls that a signal can interrupt."""
from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any, Optional, TypeVar, Union, cast

from gi.module import get_introspection_module  # type: ignore[import]
from gi.overrides import override  # type: ignore[import]
from gi.repository import Gio, GLib, GObject  # type: ignore[import]

__all__ = ["Client", "Document", "FileTransfer", "Message", "Options", "Session"]

Nfcsec = get_introspection_module("Nfcsec")

Octets = Union[bytes, bytearray, memoryview, GLib.Bytes]
Cancellable = Optional[Gio.Cancellable]
T = TypeVar("T")

# A signal ends the wait by itself, unless another thread gets it or it comes just before.
_TICK_MS = 200
# For tidying up after an exception. The library gives a cancelled call 1 s.
_PATIENCE_S = 1.1


class Message(bytes):
    """Octets from a peer or a chip. The methods of GLib.Bytes, such as get_data(), work too."""

    def get_data(self) -> bytes:
        return bytes(self)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(GLib.Bytes, name):
            raise AttributeError(f"'Message' object has no attribute '{name}'")
        method = getattr(_to_glib(self), name)
        return lambda *arguments: method(*map(_to_glib, arguments))


def _to_glib(octets: Optional[Octets]) -> GLib.Bytes:
    if isinstance(octets, (bytes, bytearray, memoryview)):
        return Nfcsec.bytes_new_wiped(bytes(octets))
    return octets


def _from_glib(octets: GLib.Bytes) -> Message:
    return Message(octets.get_data() or b"")


class _Call:
    """An operation in a main context of its own, as the library's blocking forms run it.

    PyGObject swallows what a callback raises, and Python raises KeyboardInterrupt in whatever
    Python code runs next. So the callbacks here are built-in functions.
    """

    def __init__(self) -> None:
        self.cancellable = Gio.Cancellable()
        self.context = GLib.MainContext()
        self.results: dict[GObject.Object, Gio.AsyncResult] = {}

    def start(self, function: Callable[..., None], *arguments: object) -> None:
        self.context.push_thread_default()
        try:
            function(*arguments, self.cancellable, self.results.__setitem__)
        finally:
            self.context.pop_thread_default()

    def wait(self, seconds: float = float("inf")) -> Optional[Gio.AsyncResult]:
        deadline = time.monotonic() + seconds
        swallowed = getattr(sys, "last_value", None)
        tick = GLib.timeout_source_new(_TICK_MS)
        tick.set_callback(bool, True)
        tick.attach(self.context)
        try:
            while not self.results and time.monotonic() < deadline:
                self.context.iteration(True)
                # Ctrl-C may have hit the caller's own handler of `progress`.
                latest = getattr(sys, "last_value", None)
                if latest is not swallowed and isinstance(latest, KeyboardInterrupt):
                    raise KeyboardInterrupt
        finally:
            tick.destroy()
        return next(iter(self.results.values()), None)

    def withdraw(self, finish: Callable[[Gio.AsyncResult], object]) -> None:
        self.cancellable.cancel()
        result = self.wait(_PATIENCE_S)
        try:
            late = finish(result) if result else None
        except GLib.Error:
            return
        if isinstance(late, Session):
            _tidy_up(late.abort_async)
        elif isinstance(late, Document):
            _tidy_up(late.close_async)


def _tidy_up(start: Callable[..., None]) -> None:
    call = _Call()
    call.start(start)
    call.wait(_PATIENCE_S)


def _block(start: Callable[..., None], finish: Callable[[Gio.AsyncResult], T],
           cancellable: Cancellable, *arguments: object) -> T:
    # The call has its own cancellable, since the caller's may serve other calls too.
    call = _Call()
    if cancellable is not None:
        handler = GObject.Object.connect(cancellable, "cancelled",
                                         lambda _: call.cancellable.cancel())
        if cancellable.is_cancelled():
            call.cancellable.cancel()
    try:
        call.start(start, *arguments)
        result = call.wait()
    except (OverflowError, TypeError):  # an argument was refused, so nothing is to be awaited
        call.cancellable.cancel()
        raise
    except BaseException:
        call.withdraw(finish)
        raise
    finally:
        if cancellable is not None:
            GObject.signal_handler_disconnect(cancellable, handler)
    return finish(result)


def _has_ended(error: GLib.Error) -> bool:
    return Nfcsec.error_get_token(error) in ("invalid-state", "link-lost", "terminated")


class Options(Nfcsec.Options):  # type: ignore[misc,name-defined]
    def __init__(self, **properties: Any) -> None:
        if "peer" in properties:
            properties["peer"] = _to_glib(properties["peer"])
        super().__init__(**properties)

    def set_peer(self, nfcid3: Optional[Octets] = None) -> None:
        super().set_peer(_to_glib(nfcid3))


class Session(Nfcsec.Session):  # type: ignore[misc,name-defined]
    def __enter__(self) -> Session:
        return self

    def __exit__(self, kind: Optional[type[BaseException]], *details: object) -> None:
        """Terminates the session if it still runs, or aborts it after an exception."""
        if kind:
            _tidy_up(self.abort_async)
            return
        try:
            self.terminate()
        except GLib.Error as error:
            if not _has_ended(error):
                raise

    def confirm(self, yes: bool, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.confirm_async, self.confirm_finish, cancellable, yes))

    def send(self, message: Octets, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.send_async, self.send_finish, cancellable, message))

    def send_async(self, message: Octets, *rest: Any, **named: Any) -> Any:
        return super().send_async(_to_glib(message), *rest, **named)

    def receive(self, options: Optional[Options] = None,
                cancellable: Cancellable = None) -> Message:
        return _block(self.receive_async, self.receive_finish, cancellable, options)

    def receive_finish(self, result: Gio.AsyncResult) -> Message:
        return _from_glib(super().receive_finish(result))

    def terminate(self, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.terminate_async, self.terminate_finish, cancellable))

    def abort(self, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.abort_async, self.abort_finish, cancellable))

    def open_stream(self, cancellable: Cancellable = None) -> Gio.IOStream:
        return _block(self.open_stream_async, self.open_stream_finish, cancellable)


class Document(Nfcsec.Document):  # type: ignore[misc,name-defined]
    def __enter__(self) -> Document:
        return self

    def __exit__(self, kind: Optional[type[BaseException]], *details: object) -> None:
        """Closes the document if it is still open."""
        if kind:
            _tidy_up(self.close_async)
            return
        try:
            self.close()
        except GLib.Error as error:
            if not _has_ended(error):
                raise

    def read(self, options: Optional[Options] = None,
             cancellable: Cancellable = None) -> GObject.Object:
        return _block(self.read_async, self.read_finish, cancellable, options)

    def read_file(self, name: str, cancellable: Cancellable = None) -> Message:
        return _block(self.read_file_async, self.read_file_finish, cancellable, name)

    def read_file_finish(self, result: Gio.AsyncResult) -> Message:
        return _from_glib(super().read_file_finish(result))

    def transmit(self, apdu: Octets, cancellable: Cancellable = None) -> Message:
        return _block(self.transmit_async, self.transmit_finish, cancellable, apdu)

    def transmit_async(self, apdu: Octets, *rest: Any, **named: Any) -> Any:
        return super().transmit_async(_to_glib(apdu), *rest, **named)

    def transmit_finish(self, result: Gio.AsyncResult) -> Message:
        return _from_glib(super().transmit_finish(result))

    def verify(self, cancellable: Cancellable = None) -> GObject.Object:
        return _block(self.verify_async, self.verify_finish, cancellable)

    def authenticate_chip(self, cancellable: Cancellable = None) -> tuple[bool, str, str, bool]:
        return cast("tuple[bool, str, str, bool]",
                    _block(self.authenticate_chip_async, self.authenticate_chip_finish, cancellable))

    def close(self, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.close_async, self.close_finish, cancellable))


class FileTransfer(Nfcsec.FileTransfer):  # type: ignore[misc,name-defined]
    def run(self, session: Session, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.run_async, self.run_finish, cancellable, session))


class Client(Nfcsec.Client):  # type: ignore[misc,name-defined]
    @classmethod
    def new(cls, bus: Optional[str] = None, cancellable: Cancellable = None) -> Client:
        client = cls(bus=bus)
        client.init(cancellable)
        return client

    def init(self, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.init_async, self.init_finish, cancellable, GLib.PRIORITY_DEFAULT))

    def ping(self, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.ping_async, self.ping_finish, cancellable))

    def connect_peer(self, service: str, suite: int, options: Optional[Options] = None,
                     cancellable: Cancellable = None) -> Session:
        return cast(Session, _block(self.connect_peer_async, self.connect_peer_finish, cancellable,
                                    service, suite, options))

    def accept_peer(self, service: str, suite: int, options: Optional[Options] = None,
                    cancellable: Cancellable = None) -> Session:
        return cast(Session, _block(self.accept_peer_async, self.accept_peer_finish, cancellable,
                                    service, suite, options))

    def pair(self, name: str, options: Optional[Options] = None,
             cancellable: Cancellable = None) -> Session:
        return cast(Session, _block(self.pair_async, self.pair_finish, cancellable, name, options))

    def open_document(self, key: GObject.Object, options: Optional[Options] = None,
                      cancellable: Cancellable = None) -> Document:
        return cast(Document, _block(self.open_document_async, self.open_document_finish,
                                     cancellable, key, options))

    def add_key(self, name: str, key: Octets, options: Optional[Options] = None,
                cancellable: Cancellable = None) -> bool:
        return bool(_block(self.add_key_async, self.add_key_finish, cancellable, name, key, options))

    def add_key_async(self, name: str, key: Octets, *rest: Any, **named: Any) -> Any:
        return super().add_key_async(name, _to_glib(key), *rest, **named)

    def remove_key(self, name: str, cancellable: Cancellable = None) -> bool:
        return bool(_block(self.remove_key_async, self.remove_key_finish, cancellable, name))

    def list_keys(self, cancellable: Cancellable = None) -> list[GObject.Object]:
        return list(_block(self.list_keys_async, self.list_keys_finish, cancellable))


for _class in (Client, Document, FileTransfer, Options, Session):
    override(_class)
