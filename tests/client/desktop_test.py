"""Two windows of examples/desktop.py on real daemons, used by what they show. See test-desktop."""
import atexit
import os
import subprocess
import sys
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

Process = subprocess.Popen[str]
MARKUP = "<b>R&D <i>.txt"


def launch(*command: object) -> Process:
    # setpriv, so that none outlives a test that crashes.
    return subprocess.Popen(["setpriv", "--pdeathsig", "TERM", *map(str, command)], text=True,
                            stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def line_of(process: Process) -> str:
    assert process.stdout
    line = process.stdout.readline().strip()
    assert line, f"{process.args!r} has stopped"
    return line


def stop(process: Process) -> None:
    with process:
        process.terminate()


# GTK opens its display when it is imported.
home = tempfile.TemporaryDirectory(prefix="nfcsec-test-")
atexit.register(home.cleanup)
screen = launch("Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-screen", 0, "1000x800x24")
atexit.register(stop, screen)
os.environ.update(DISPLAY=":" + line_of(screen), GDK_BACKEND="x11", GSK_RENDERER="cairo",
                  GDK_DEBUG="gl-disable", GDK_DISABLE="gl,vulkan", GTK_A11Y="none", LC_ALL="C.UTF-8",
                  LANGUAGE="", GSETTINGS_BACKEND="memory", GIO_USE_VFS="local", HOME=home.name,
                  DBUS_SESSION_BUS_ADDRESS=f"unix:path={home.name}/none")

import desktop
from gi.repository import Adw, GLib, Gtk  # type: ignore[import]

Adw.init()
GLib.log_set_always_fatal(GLib.LogLevelFlags.LEVEL_CRITICAL)
Gtk.Settings.get_default().props.gtk_enable_animations = False
GLib.timeout_add(50, lambda: True)  # lets until() look at the time
crashes: list[BaseException] = []


def note_crash(kind: type[BaseException], error: BaseException, trace: Any) -> None:
    crashes.append(error)
    sys.__excepthook__(kind, error, trace)


sys.excepthook = note_crash  # else PyGObject only prints what a callback raises


def until(condition: Callable[[], object], complaint: Callable[[], str]) -> None:
    end = time.monotonic() + 40
    while not condition():
        assert not crashes and time.monotonic() < end, complaint()
        GLib.MainContext.default().iteration(True)


def shown(widget: Any) -> Iterator[Any]:
    if widget.get_visible() and widget.get_child_visible():
        yield widget
        child = widget.get_first_child()
        while child:
            yield from shown(child)
            child = child.get_next_sibling()


class Device:
    def __init__(self, test: unittest.TestCase, folder: Path, reader: str) -> None:
        self.test, self.folder, self.reader = test, folder, reader
        self.bus, self.inbox, self.trusted = f"unix:path={folder}/bus", folder / "in", folder / "csca"
        self.trusted.mkdir(parents=True)
        self.broker = launch("dbus-daemon", "--session", "--print-address", "--address", self.bus)
        test.addCleanup(stop, self.broker)
        line_of(self.broker)
        self.window = desktop.Window(self.bus, str(self.inbox), title=folder.name)
        self.window.present()
        test.addCleanup(self.window.destroy)

    def start_daemon(self) -> None:
        self.daemon = launch("nfcsecd", "--bus", self.bus, "--device", self.reader, "--state-dir",
                             self.folder / "state", "--config", os.devnull, "--trust-store",
                             self.trusted)
        self.test.addCleanup(stop, self.daemon)

    def all(self, kind: Any) -> list[Any]:
        return [widget for widget in shown(self.window) if isinstance(widget, kind)]

    def texts(self) -> list[str]:
        return [label.get_text() for label in self.all(Gtk.Label)]

    def see(self, *parts: str) -> str:
        """Gives the label that has the last part."""
        until(lambda: all(any(part in text for text in self.texts()) for part in parts),
              lambda: f"{parts} is not in {self.texts()}")
        return next(text for text in self.texts() if parts[-1] in text)

    def usable(self, name: str) -> list[Any]:
        return [each for each in self.all(Gtk.Button)
                if each.get_label() == name and each.is_sensitive()]

    def press(self, name: str) -> None:
        until(lambda: self.usable(name), lambda: f"{name} cannot be pressed in {self.texts()}")
        self.usable(name)[0].emit("clicked")

    def enter(self, text: str, verb: str) -> None:
        until(lambda: self.usable(verb), lambda: f"{verb} cannot be pressed in {self.texts()}")
        self.usable(verb)[0].get_ancestor(Adw.EntryRow).set_text(text)
        self.press(verb)

    def send(self, name: str, content: bytes) -> None:
        (self.folder / name).write_bytes(content)
        self.window.start(self.window.send(str(self.folder / name)))

    def add_key(self, name: str, key: str) -> None:
        subprocess.run(["nfcsecctl", "--bus", self.bus, "key", "add", name], input=key, text=True,
                       check=True, capture_output=True)

    def pipe(self, text: str, *flags: str) -> Process:
        process = launch("nfcsecctl", "--bus", self.bus, "pipe", *flags)
        self.test.addCleanup(stop, process)
        assert process.stdin
        with process.stdin:
            process.stdin.write(text)
        return process

    def digits(self) -> str:
        self.see("Compare the digits")
        return next(text for text in self.texts() if text.replace(" ", "").isdigit())

    def secret(self) -> str:
        self.see("Both have the secret")
        return str(self.all(Adw.PasswordEntryRow)[0].get_text())


class Case(unittest.TestCase):
    def field(self, *flags: object) -> list[Device]:
        work = tempfile.TemporaryDirectory(dir=home.name)
        self.addCleanup(work.cleanup)
        self.work = Path(work.name)
        self.simulator = launch("nfcsec-sim", "--readers", 2, *flags)
        self.addCleanup(stop, self.simulator)
        return [Device(self, self.work / name, line_of(self.simulator)) for name in ("Alice", "Bob")]

    def devices(self, *flags: object) -> list[Device]:
        both = self.field(*flags)
        for device in both:
            device.start_daemon()
        for device in both:
            device.see("pn532")
        return both

    def order(self, command: str) -> None:
        print(command, file=self.simulator.stdin, flush=True)
        self.assertEqual(line_of(self.simulator), "ok")

    def tearDown(self) -> None:
        self.assertEqual(crashes, [])

    def test_follows_the_daemon_and_its_reader(self) -> None:
        alice, _ = self.field()
        alice.see("No service")
        self.assertFalse(alice.usable("Agree"))
        alice.start_daemon()
        alice.see("Ready")
        self.order("unplug 1")
        alice.see("plug the reader in")
        self.order("plug 1")
        alice.see("Ready")
        alice.press("Agree")
        alice.see("Hold the devices together")
        stop(alice.daemon)
        alice.see("That did not work")
        alice.press("Back")
        alice.see("No service")
        alice.start_daemon()
        alice.see("Ready")
        alice.press("Agree")
        alice.press("Cancel")
        alice.see("With another device")
        alice.window.start(alice.window.send(str(self.work / "missing")))
        alice.see("That did not work", "missing")
        stop(alice.broker)
        alice.see("No service", "bus")

    def test_pairs_and_uses_the_key(self) -> None:
        alice, bob = self.devices()
        alice.enter("bob", "Pair")
        bob.enter("alice", "Pair")
        self.assertRegex(alice.digits(), r"^\d{3} ?\d{3}$")
        self.assertEqual(alice.digits(), bob.digits())
        alice.press("They Match")
        alice.see("has yet to answer")
        bob.press("They Match")
        for device in alice, bob:
            device.see("Paired")
            device.press("Back")
            device.press("Agree")
        self.assertRegex(alice.secret(), "^[0-9a-f]{32}$")
        self.assertEqual(alice.secret(), bob.secret())
        alice.see("The other device is “bob”")
        alice.press("Back")
        alice.enter("bob", "Pair")
        alice.see("This replaces the key for “bob”")
        alice.press("Replace")
        alice.see("Press Pair")

    def test_a_pairing_ends_on_both_sides(self) -> None:
        alice, bob = self.devices()

        def cancel() -> None:
            alice.press("They Match")
            alice.press("Cancel")

        ends: dict[str, Callable[[], None]] = {
            "other side did not confirm": lambda: alice.press("They Differ"),
            "peer ended": cancel,
            "link to the peer ended": lambda: self.order("part"),
        }
        for cause, end in ends.items():
            alice.enter("bob", "Pair")
            bob.enter("alice", "Pair")
            self.assertEqual(alice.digits(), bob.digits())
            end()
            bob.see("That did not work", cause, "no key is stored")
            bob.press("Back")
            if end is not cancel:
                alice.see("That did not work")
                alice.press("Back")
        self.assertEqual(list(self.work.glob("**/*.key")), [])

    def test_exchanges_a_text(self) -> None:
        alice, bob = self.devices()
        alice.enter(MARKUP, "Exchange")
        bob.enter("Grüße", "Exchange")
        alice.see("Exchanged", "Grüße")
        bob.see("Exchanged", MARKUP)
        self.assertEqual(alice.see("not authenticated"), bob.see("not authenticated"))
        for theirs, seen in ("a\0b\u202e", "a?b?"), ("", "no text"), ("x" * 5000, "too long"):
            alice.press("Back")
            alice.enter("hello", "Exchange")
            pipe = bob.pipe(theirs)
            alice.see(seen)
            if seen != "too long":
                self.assertEqual((line_of(pipe), pipe.wait()), ("hello", 0))

    def test_a_door_names_its_visitors(self) -> None:
        alice, bob = self.devices()
        alice.add_key(MARKUP, "a1" * 16)
        bob.add_key("door", "a1" * 16)
        bob.add_key("wrong", "b2" * 16)
        alice.press("Listen")
        alice.see("Nobody has come yet")
        stranger = bob.pipe("", "--key", "wrong")
        alice.see("A stranger", "Refused")
        self.assertNotEqual(stranger.wait(), 0)

        def tap_again() -> None:
            self.order("part")
            alice.see("Ready")
            bob.see("Ready")
            self.order("touch")

        tap_again()
        bob.pipe("x" * 5000, "--key", "door")
        alice.see(MARKUP, "too long")
        tap_again()
        desktop.spawn(bob.window.list_keys("door"))
        until(bob.window.chosen_key, lambda: "no key is chosen")
        bob.enter("<i>open", "Exchange")
        bob.see("The other device is “door”", f"Welcome, {MARKUP}")
        alice.see("<i>open")
        self.assertEqual(alice.texts().count(MARKUP), 2)
        alice.press("Cancel")
        alice.press("Listen")
        stop(alice.daemon)
        alice.see("That did not work")

    def test_asks_before_it_takes_a_file(self) -> None:
        alice, bob = self.devices()
        content = os.urandom(9000)
        for answer, ends in ("Decline", ["did not work"] * 2), ("Accept", ["Sent", "Received"]):
            bob.press("Receive")
            alice.send(MARKUP, content)
            bob.see("Accept this file?", MARKUP, "9.0")
            self.assertEqual(alice.see("not authenticated"), bob.see("not authenticated"))
            self.assertEqual(os.listdir(bob.inbox), [])
            bob.press(answer)
            for device, end in zip((alice, bob), ends):
                device.see(end)
                device.press("Back")
        self.assertEqual((bob.inbox / MARKUP).read_bytes(), content)

    def test_a_transfer_is_cut(self) -> None:
        alice, bob = self.devices("--realtime")
        bob.press("Receive")
        alice.send("film", bytes(1000000))
        bob.press("Accept")
        alice.see("Sending", "of 1.0")
        until(lambda: any(bar.get_fraction() > 0 for bar in bob.all(Gtk.ProgressBar)),
              lambda: "there is no progress")
        bob.see("Receiving")
        alice.press("Cancel")
        alice.see("With another device")
        bob.see("That did not work")
        self.assertFalse((bob.inbox / "film").exists())

        bob.press("Back")
        bob.press("Receive")
        alice.send("other", b"")
        bob.see("Accept this file?")
        self.order("part")
        bob.see("That did not work")
        alice.see("That did not work")

    def test_reads_a_passport(self) -> None:
        printed = Path(home.name, "printed")
        alice, bob = self.devices("--passport-export", printed)
        (alice.trusted / "csca.pem").write_bytes((printed / "csca.pem").read_bytes())
        mrz = (printed / "mrz.txt").read_text()
        for wrong in "P<UTO", "000000":
            alice.enter(wrong, "Read")
            alice.see("That did not work")
            alice.press("Back")
        alice.enter((printed / "can.txt").read_text(), "Read")
        alice.see("Genuine", mrz[5:].split("<")[0], mrz.split()[1][:9].strip("<"))
        self.assertEqual(len(alice.all(Gtk.Picture)), 1)
        bob.enter(mrz, "Read")
        bob.see("Not verified", "Unknown CSCA")

    def test_shows_a_forgery_with_a_portrait_that_cannot_be_decoded(self) -> None:
        printed, saved = Path(home.name, "printed"), Path(home.name, "saved")
        alice, _ = self.devices("--passport-export", printed)
        can = (printed / "can.txt").read_text()
        subprocess.run(["nfcsecctl", "--bus", alice.bus, "document", "read", "--output", saved],
                       input=can, text=True, check=True, stdout=subprocess.DEVNULL)
        (dg2,) = saved.glob("*DG2*")
        whole, jpeg = dg2.read_bytes(), (saved / "portrait.jpg").read_bytes()
        (saved / "portrait.jpg").unlink()
        size = jpeg.index(b"\xff\xc0") + 5
        huge = jpeg[:size] + b"\x7f\xff\x7f\xff" + jpeg[size + 4:]
        for start, note in (b"\0\0\0\x0cjP  \r\n\x87\n", "JPEG 2000"), (huge, "too large"):
            self.doCleanups()
            dg2.write_bytes(whole.replace(jpeg, start.ljust(len(jpeg), b"\0")))
            alice, _ = self.devices("--passport-dir", saved)
            alice.enter(can, "Read")
            alice.see("Altered", "DG2", note)
            self.assertEqual(alice.all(Gtk.Picture), [])


if __name__ == "__main__":
    unittest.main()
