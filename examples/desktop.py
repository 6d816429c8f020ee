#!/usr/bin/python3
"""A window for nfcsecd: readers, pairing, secrets, texts, files, a door and passports.

On Debian it needs python3-gi, gir1.2-adw-1 and gir1.2-nfcsec-1.0.
"""
import argparse
import os
import signal
import threading
import time
from collections.abc import Callable, Coroutine, Generator
from typing import Any

import gi  # type: ignore[import]

gi.require_versions({"Adw": "1", "GdkPixbuf": "2.0", "Gtk": "4.0", "Nfcsec": "1.0"})
from gi.repository import Adw, Gdk, GdkPixbuf, Gio, GLib  # type: ignore[import]
from gi.repository import Gtk, Nfcsec, Pango

Task = Coroutine["Future", None, None]

TAP_TIMEOUT_MS = 60 * 1000
TEXT_SIZE_MAX = 4096
READER_STATES = {
    "searching": "Ready",
    "linked": "Touching another device",
    "document": "Reading a document",
}
VERDICTS = {
    "genuine": ("Genuine", "success", "A trusted state signed all that was read."),
    "partly-authenticated": ("Partly signed", "warning", "The signature leaves out some of the data."),
    "untrusted": ("Not verified", "warning", "Anybody could have signed this."),
    "chip-failed": ("Perhaps a copy", "error", "The chip failed to prove that it is the original."),
    "altered": ("Altered", "error", "The data is not what was signed."),
    "bad-signature": ("Bad signature", "error", "Nothing vouches for this data."),
}
CHIPS = {"original": "The original", "failed": "Failed its proof"}
PORTRAIT_SIZE = 210
PORTRAIT_PIXELS_MAX = 16 * 1000 * 1000


# These three let GIO's asynchronous calls be awaited. From PyGObject 3.50 on, asyncio can do that.
class Future:
    """Awaiting it gives the arguments of the first call of resolve()."""

    def __init__(self) -> None:
        self.values: tuple[Any, ...] | None = None
        self.waiter: Task | None = None

    def resolve(self, *values: Any) -> None:
        if self.values is None:
            self.values = values
            if self.waiter:
                spawn(self.waiter)

    def __await__(self) -> Generator["Future", None, tuple[Any, ...]]:
        while self.values is None:
            yield self
        return self.values


def spawn(task: Task) -> None:
    try:
        task.send(None).waiter = task
    except StopIteration:
        pass


async def call(source: Any, method: str, *arguments: Any) -> Any:
    done = Future()
    getattr(source, method + "_async")(*arguments, done.resolve)
    _, result = await done
    return getattr(source, method + "_finish")(result)


def label(text: str, *styles: str) -> Any:
    return Gtk.Label(label=text, wrap=True, wrap_mode=Pango.WrapMode.WORD_CHAR, css_classes=styles,
                     justify=Gtk.Justification.CENTER)


def box(*children: Any, **properties: Any) -> Any:
    widget = Gtk.Box(**properties)
    for child in children:
        widget.append(child)
    return widget


def column(*children: Any, **properties: Any) -> Any:
    return box(*children, orientation=Gtk.Orientation.VERTICAL, **properties)


def row(title: str, subtitle: str = "", button: Any = None) -> Any:
    # A row takes its texts as markup by default, and ours may come from a peer or a chip.
    widget = Adw.ActionRow(use_markup=False)
    widget.set_title(title)
    widget.set_subtitle(subtitle)
    if button:
        widget.add_suffix(button)
        widget.set_activatable_widget(button)
    return widget


def button(text: str, clicked: Callable[[], object], *styles: str) -> Any:
    widget = Gtk.Button(label=text, valign=Gtk.Align.CENTER)
    for style in styles:
        widget.add_css_class(style)
    widget.connect("clicked", lambda _: clicked())
    return widget


def group(title: str, *rows: Any) -> Any:
    widget = Adw.PreferencesGroup(title=title)
    for each in rows:
        widget.add(each)
    return widget


def large(digits: str) -> Any:
    widget = label(f"{digits[:3]} {digits[3:]}", "numeric")
    attributes = Pango.AttrList()
    attributes.insert(Pango.attr_scale_new(4.5))
    widget.set_attributes(attributes)
    return widget


def reader_row(reader: Any) -> Any:
    widget, icon = row(""), Gtk.Image()
    widget.add_prefix(icon)

    def show(*_: Any) -> None:
        now = reader.props
        widget.set_title(now.name or now.device or "Reader")
        widget.set_subtitle(sentence(now.problem or READER_STATES.get(now.state, now.state)))
        icon.set_from_icon_name("dialog-warning-symbolic" if now.problem else "object-select-symbolic")
        icon.set_css_classes(["warning" if now.problem else "success"])

    reader.connect("notify", show)
    show()
    return widget


def sentence(message: str) -> str:
    return message if message.startswith("nfcsec") else message[:1].upper() + message[1:]


def describe_peer(session: Any) -> str:
    if session.props.authenticated:
        return f"The other device is “{session.props.key_name}”."
    return f"The other device is not authenticated. Both must show\n{session.props.fingerprint}"


async def portrait(reading: Any) -> Any:
    data = reading.get_portrait()
    if data is None:
        return label("The chip has no portrait.", "dim-label")
    jpeg_2000 = reading.get_portrait_name().endswith(".jp2")
    decoded = Future()

    def fit(loader: Any, width: int, height: int) -> None:
        scale = PORTRAIT_SIZE / max(width, height, 1)
        if width * height > PORTRAIT_PIXELS_MAX:
            loader.set_size(0, 0)  # makes it give up, before a small file fills the memory
        else:
            loader.set_size(max(1, int(width * scale)), max(1, int(height * scale)))

    def decode() -> None:
        try:
            # With the type given, a chip cannot choose among all the decoders.
            loader = GdkPixbuf.PixbufLoader.new_with_mime_type(
                "image/jp2" if jpeg_2000 else "image/jpeg")
            loader.connect("size-prepared", fit)
            loader.write(data.get_data())
            loader.close()
            GLib.idle_add(decoded.resolve, loader.get_pixbuf())
        except GLib.Error:
            GLib.idle_add(decoded.resolve, None)

    threading.Thread(target=decode, daemon=True).start()
    (pixbuf,) = await decoded
    if pixbuf:
        return Gtk.Picture(paintable=Gdk.Texture.new_for_pixbuf(pixbuf), can_shrink=False,
                           halign=Gtk.Align.CENTER, alternative_text="Portrait")
    return label("The portrait is in JPEG 2000, which this desktop cannot show." if jpeg_2000
                 else "The portrait is damaged or too large, and cannot be shown.", "dim-label")


def holder(reading: Any) -> Any:
    field = reading.get_holder

    def date(name: str) -> str:
        text = field(name).replace("<", "?")  # YYMMDD: the MRZ has no century
        return text and f"’{text[:2]}-{text[2:4]}-{text[4:]}"

    facts = {
        "Name": f"{field('given-names')} {field('surname')}".strip(),
        "Born": date("date-of-birth"),
        "Nationality": field("nationality"),
        "Document": f"{field('issuer')} {field('document-number')}".strip(),
        "Expired" if reading.get_expired() else "Expires": date("date-of-expiry"),
        "Chip": CHIPS.get(reading.get_chip(), "Not proved to be the original"),
    }
    grid = Gtk.Grid(column_spacing=12, row_spacing=6)
    for line, (name, value) in enumerate(facts.items()):
        grid.attach(Gtk.Label(label=name, xalign=1, yalign=0, hexpand=True, css_classes=["dim-label"]),
                    0, line, 1, 1)
        grid.attach(Gtk.Label(label=value or "Unknown", xalign=0, hexpand=True, wrap=True,
                              wrap_mode=Pango.WrapMode.WORD_CHAR), 1, line, 1, 1)
    return grid


class Window(Adw.ApplicationWindow):  # type: ignore[misc]
    def __init__(self, bus: str | None, inbox: str, **properties: Any) -> None:
        super().__init__(default_width=480, default_height=720, **properties)
        self.inbox = inbox
        self.client = Nfcsec.Client(bus=bus, daemon_optional=True)
        self.chooser: Any = None
        self.session: Any = None  # of the running job, as are the next two
        self.cancellable = Gio.Cancellable()
        self.question = Future()

        self.no_reader = row("Connecting…")
        self.readers = Gtk.ListBox(selection_mode=Gtk.SelectionMode.NONE, css_classes=["boxed-list"])
        self.readers.set_placeholder(self.no_reader)
        self.home = self.build_home()
        self.page = Adw.Bin(child=self.home, vexpand=True)
        # Up here, so that a late click on it does not land on a Yes.
        self.cancel = button("Cancel", lambda: self.cancellable.cancel())
        self.cancel.set_visible(False)
        header = Adw.HeaderBar()
        header.pack_start(self.cancel)
        body = column(self.readers, self.page, spacing=18, margin_top=18, margin_bottom=18,
                      margin_start=18, margin_end=18)
        self.set_content(column(header, Gtk.ScrolledWindow(
            child=Adw.Clamp(child=body), vexpand=True, hscrollbar_policy=Gtk.PolicyType.NEVER)))
        spawn(self.open_client())

    def build_home(self) -> Any:
        self.keys = Adw.ComboRow(title="Device", model=Gtk.StringList.new(["Anyone"]))
        self.printed = Adw.PasswordEntryRow(title="Its access number (CAN) or MRZ")
        return column(
            group("With another device", self.keys,
                  row("Agree on a secret", "", button("Agree", lambda: self.start(self.agree()))),
                  self.entry(Adw.EntryRow(title="A short text"), "Exchange", self.exchange),
                  row("Send a file", "", button("Send…", self.choose_file)),
                  row("Receive a file", "", button("Receive", lambda: self.start(self.receive()))),
                  row("Be a door for paired devices", "", button("Listen", lambda: self.start(self.listen()))),
                  self.entry(Adw.EntryRow(title="Name for a new device"), "Pair", self.pair)),
            group("Passport", self.entry(self.printed, "Read", self.read)),
            spacing=18, sensitive=False)

    def entry(self, widget: Any, verb: str, job: Callable[[str], Task]) -> Any:
        def submit(*_: Any) -> None:
            if text := widget.get_text().strip():
                self.start(job(text))
            else:
                widget.grab_focus()

        widget.add_suffix(button(verb, submit))
        widget.connect("entry-activated", submit)
        return widget

    # The daemon

    async def open_client(self) -> None:
        self.client.connect("daemon-appeared", lambda _: self.show_daemon(None))
        self.client.connect("daemon-vanished", lambda _, error: self.show_daemon(error))
        self.readers.bind_model(self.client.props.readers, reader_row)
        try:
            await call(self.client, "init", GLib.PRIORITY_DEFAULT, None)
        except GLib.Error as error:
            self.show_daemon(error)

    def show_daemon(self, error: Any) -> None:
        self.no_reader.set_title("No service" if error else "No reader")
        self.no_reader.set_subtitle(sentence(error.message) if error else "Plug one in")
        self.home.set_sensitive(not error)
        if not error:
            spawn(self.list_keys())

    async def key_names(self) -> list[str]:
        return [key.props.name for key in await call(self.client, "list_keys", None)]

    async def list_keys(self, select: str | None = None) -> None:
        try:
            names = await self.key_names()
        except GLib.Error:
            names = []  # such as a user who may not have keys; pairing will say why
        select = select or self.chosen_key()
        # A chosen key that has gone stays, so that a job fails and does not talk to just anyone.
        if select and select not in names:
            names.append(select)
        self.keys.set_model(Gtk.StringList.new(["Anyone", *names]))
        self.keys.set_selected(names.index(select) + 1 if select else 0)

    def chosen_key(self) -> str | None:
        return self.keys.get_selected_item().get_string() if self.keys.get_selected() else None

    # What all jobs share

    def start(self, job: Task) -> None:
        async def run() -> None:
            try:
                await job
            except GLib.Error as error:
                if self.cancellable.is_cancelled():
                    self.go_home()
                else:
                    self.finish("That did not work", sentence(error.message), style="error")
            finally:
                if self.session:
                    self.session.abort_async(None, None)
                self.session = None

        self.cancellable = Gio.Cancellable()
        spawn(run())

    def go_home(self) -> None:
        self.cancel.set_visible(False)
        self.page.set_child(self.home)
        spawn(self.list_keys())

    def show_step(self, heading: Any, text: str, *widgets: Any, can_cancel: bool = False) -> None:
        self.cancel.set_visible(can_cancel)
        self.page.set_child(column(heading, label(text), *widgets, spacing=18, valign=Gtk.Align.CENTER))

    def wait(self, heading: str, text: str, widget: Any = None) -> None:
        self.show_step(label(heading, "title-1"), text,
                       widget or Gtk.Spinner(spinning=True, height_request=32), can_cancel=True)

    async def ask(self, heading: str, text: str, no: str, yes: str, *widgets: Any) -> bool:
        """Gives False also if the session ends first; its next call then says why."""
        question = self.question = Future()

        def check(session: Any, *_: Any) -> None:
            if session.props.state == "closed":
                question.resolve(False)

        self.show_step(label(heading, "title-1"), text, *widgets, box(
            button(no, lambda: question.resolve(False), "pill"),
            button(yes, lambda: question.resolve(True), "pill", "suggested-action"),
            spacing=12, halign=Gtk.Align.CENTER, homogeneous=True))
        if self.session:
            self.session.connect("notify::state", check)
            check(self.session)
        (answer,) = await question
        return bool(answer)

    def finish(self, heading: str, text: str, *widgets: Any, style: str = "success") -> None:
        self.show_step(label(heading, "title-1", style), text, *widgets,
                       box(button("Back", self.go_home, "pill"), halign=Gtk.Align.CENTER))

    async def meet(self, service: str, their_button: str) -> Any:
        self.wait("Hold the devices together", f"Press {their_button} on the other one.")
        key = self.chosen_key()
        options = Nfcsec.Options(timeout=TAP_TIMEOUT_MS, retry=True, key=key)
        suite = Nfcsec.SUITE_PSK if key else Nfcsec.SUITE_P256
        return await call(self.client, "connect_peer", service, suite, options, self.cancellable)

    # The jobs

    async def pair(self, name: str) -> None:
        self.wait("Pairing", "Looking at your keys.")
        known = name in await self.key_names()
        if known and not await self.ask("Pair again?", f"This replaces the key for “{name}”.",
                                        "Keep It", "Replace"):
            self.go_home()
            return
        self.wait("Hold the devices together", "Press Pair on the other one.")
        options = Nfcsec.Options(timeout=TAP_TIMEOUT_MS, replace=known)
        session = self.session = await call(self.client, "pair", name, options, self.cancellable)
        digits = session.props.digits
        same = await self.ask("Compare the digits", "Does the other device show the same?",
                              "They Differ", "They Match", large(digits))
        self.wait("Keep the devices together", "The other one has yet to answer.", large(digits))
        await call(session, "confirm", same, self.cancellable)
        await self.list_keys(name)
        self.finish("Paired", f"This device now knows the other as “{name}”.")

    async def agree(self) -> None:
        session = await self.meet(Nfcsec.SERVICE_SECRET, "Agree")
        secret = Adw.PasswordEntryRow(title="Secret", editable=False)
        secret.set_text(session.props.secret.get_data().hex())
        self.finish("Both have the secret", describe_peer(session), group("", secret))

    async def swap(self, text: str) -> str:
        """As with nfcsecctl pipe, an empty message ends each side's text."""
        for message in text.encode(), b"":
            await call(self.session, "send", GLib.Bytes(message), self.cancellable)
        theirs, end = b"", time.monotonic() + 30
        while len(theirs) <= TEXT_SIZE_MAX:
            options = Nfcsec.Options(timeout=max(0, int((end - time.monotonic()) * 1000)))
            if not (more := (await call(self.session, "receive", options, self.cancellable)).get_data()):
                await call(self.session, "terminate", self.cancellable)
                return "".join(each if each.isprintable() or each == "\n" else "?"
                               for each in theirs.decode(errors="replace").strip())
            theirs += more
        raise GLib.Error("the other device’s text is too long to show; have it send a file")

    async def exchange(self, text: str) -> None:
        self.session = await self.meet(Nfcsec.SERVICE_CHANNEL, "Exchange or Listen")
        self.wait("Waiting for its text", describe_peer(self.session))
        theirs = await self.swap(text + "\n")
        self.finish("Exchanged", describe_peer(self.session), group("", row(theirs or "It sent no text")))

    async def listen(self) -> None:
        visits = Gtk.ListBox(selection_mode=Gtk.SelectionMode.NONE, css_classes=["boxed-list"])
        visits.set_placeholder(row("Nobody has come yet"))
        self.wait("The door is waiting", "A paired visitor chooses this device, and presses Exchange.", visits)
        options = Nfcsec.Options(timeout=Nfcsec.TIMEOUT_NEVER, any_key=True, once_per_tap=True)
        while True:
            name = "A stranger"
            try:
                self.session = await call(self.client, "connect_peer", Nfcsec.SERVICE_CHANNEL,
                                          Nfcsec.SUITE_PSK, options, self.cancellable)
                name = self.session.props.key_name
                text = await self.swap(f"Welcome, {name}\n")
            except GLib.Error as error:
                if self.session:
                    self.session.abort_async(None, None)
                elif Nfcsec.error_get_token(error) not in ("protocol-error", "peer-error"):
                    raise
                text = sentence(error.message) if self.session else "Refused"
            self.session = None
            visits.prepend(row(name, text))
            if oldest := visits.get_row_at_index(20):
                visits.remove(oldest)

    def choose_file(self) -> None:
        def respond(chooser: Any, response: int) -> None:
            self.chooser = None
            if response == Gtk.ResponseType.ACCEPT:
                file = chooser.get_file()
                self.start(self.send(file.get_path() or file.get_uri()))

        self.chooser = Gtk.FileChooserNative(title="Send a File", transient_for=self, modal=True)
        self.chooser.connect("response", respond)
        self.chooser.show()

    async def send(self, path: str) -> None:
        transfer = Nfcsec.FileTransfer.new_send(path)
        self.session = await self.meet(Nfcsec.SERVICE_CHANNEL, "Receive")
        self.wait("Waiting for an answer", describe_peer(self.session))
        await self.move(transfer, "Sending")
        self.finish("Sent", transfer.get_name())

    async def receive(self) -> None:
        async def decide(name: str, size: int) -> None:
            wanted = await self.ask("Accept this file?", describe_peer(self.session),
                                    "Decline", "Accept", group("", row(name, GLib.format_size(size))))
            self.wait("Keep the devices together", name)
            transfer.answer(wanted)

        transfer = Nfcsec.FileTransfer.new_receive(self.inbox)
        transfer.connect("offer", lambda _, name, size: spawn(decide(name, size)))
        self.session = await self.meet(Nfcsec.SERVICE_CHANNEL, "Send")
        try:
            await self.move(transfer, "Receiving")
        finally:
            self.question.resolve(False)  # an offer expires
        self.finish("Received", GLib.filename_display_name(transfer.get_path()))

    async def move(self, transfer: Any, heading: str) -> None:
        bar = Gtk.ProgressBar(show_text=True)

        def progress(_: Any, done: int, size: int) -> None:
            if not bar.get_parent():
                self.wait(heading, transfer.get_name(), bar)
            bar.set_fraction(done / size if size else 1)
            bar.set_text(f"{GLib.format_size(done)} of {GLib.format_size(size)}")

        transfer.connect("progress", progress)
        await call(transfer, "run", self.session, self.cancellable)

    async def read(self, printed: str) -> None:
        def progress(_: Any, name: str, done: int, total: int) -> None:
            bar.set_fraction(done / total if total else 0)
            bar.set_text(name)

        self.wait("Lay the passport on the reader", "If it is not found, open it and move it a little.")
        is_can = printed.replace(" ", "").isdigit()
        key = Nfcsec.AccessKey.new_can(printed) if is_can else Nfcsec.AccessKey.new_mrz(printed)
        options = Nfcsec.Options(timeout=TAP_TIMEOUT_MS)
        document = await call(self.client, "open_document", key, options, self.cancellable)
        try:
            bar = Gtk.ProgressBar(show_text=True)
            self.wait("Reading", "Leave the passport where it is.", bar)
            document.connect("progress", progress)
            reading = await call(document, "read", None, self.cancellable)
        finally:
            document.close_async(None, None)  # frees the reader
        verdict = reading.get_verdict()
        heading, style, text = VERDICTS.get(verdict, ("Refused", "error", verdict))
        self.printed.set_text("")
        text = f"{text}\n{sentence(reading.get_problem())}".strip()
        self.finish(heading, text, await portrait(reading), holder(reading), style=style)


def main() -> None:
    downloads = GLib.get_user_special_dir(GLib.UserDirectory.DIRECTORY_DOWNLOAD)
    if not downloads or not os.path.isdir(downloads):
        downloads = GLib.get_home_dir()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bus", help="system, session or an address; by default $NFCSEC_BUS or system")
    parser.add_argument("--inbox", default=os.path.join(downloads, "NFC"),
                        help="the folder for received files; by default %(default)s")
    parser.add_argument("--title", default="Tap", help="the window's title")
    arguments = parser.parse_args()
    if not Gtk.init_check() or not Gdk.Display.get_default():
        parser.exit(1, "there is no display; run this on a desktop, or use nfcsecctl\n")

    app = Adw.Application(application_id="org.nfcsec.Example", flags=Gio.ApplicationFlags.NON_UNIQUE)
    app.connect("activate", lambda _: Window(arguments.bus, arguments.inbox, application=app,
                                             title=arguments.title).present())
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # the daemon ends what was ours
    app.run(None)


if __name__ == "__main__":
    main()
