<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    org.nfcsec.Manager:

    The entry point, at /org/nfcsec under the bus name org.nfcsec. The same object has
    org.freedesktop.DBus.ObjectManager, which lists the objects that the caller may see. No path is
    used twice.

    Every call that waits takes two options. "timeout" (u) is in milliseconds: 20000 by default, 0
    not to wait, 4294967295 to wait for ever. "cancel-id" (s) names the call for Cancel. An unknown
    option is refused, and so is a text option of more than 256 octets. A call that times out, is
    cancelled, or whose caller leaves the bus consumes nothing. One user may have 2048 calls
    waiting. A waiting call fails with not-authorized once polkit no longer allows it.

    The bus cannot name a sender that has left, so a call that expects no reply may be dropped if its
    sender leaves at once. sd-bus drops a call whose path is over 64 KiB, without a reply.

    An error's message is a stable token, a colon, the cause and the remedy. The error's name is
    org.nfcsec.Error. followed by the token in CamelCase. The tokens are invalid-argument,
    invalid-state, unsupported-suite, too-large, timeout, cancelled, no-reader, no-such-key,
    key-exists, storage-error (a key's file is damaged or cannot be written), not-authorized, busy,
    peer-error (the peer sent ERROR), protocol-error (this side did), link-lost, terminated,
    declined, access-denied, no-such-file and failed (anything else, such as a failure of our own OpenSSL).
    Later releases may add more.

    Other users of the machine can read the arguments of busctl, so pass no real key, message or MRZ
    that way.
  -->
  <interface name="org.nfcsec.Manager">
    <!--
      Connect:
      @service: "sse" for a shared secret, "sch" for a secure channel
      @suite: 1 (ECDH P-192), 2 (ECDH P-256) or 4 (pre-shared key)
      @options: "timeout", "cancel-id", "reader" (o), "bind-to-connection" (b), "key" (s), "retry" (b), "any-key" (b), "once-per-tap" (b)
      @session: the org.nfcsec.Session, which now belongs to the caller's uid
      @info: "role" (s: sender or recipient), "peer" (ay: its NFCID3), "authenticated" (b), "binding" (ay), "fingerprint" (s), for suite 4 "key" (s: the name of the key that was used), and for sse "secret" (ay)

      Waits for a peer, and runs the handshake as Sender. If the peer asks first for the same
      service and suite, the call answers as Recipient, so both ends may call Connect. It waits
      while the peer is in another service, but ends its own user's finished sse session to make
      way.

      The timeout covers the handshake too. With a timeout of 0, a peer that is ready is still
      served. If no reader works when the time runs out, the error is no-reader and names the
      reader's problem. With only PC/SC readers, which cannot link, it is no-reader at once.

      "reader" allows only that reader, and the call fails with no-reader as soon as that object
      goes. With "bind-to-connection" the session ends when the calling
      connection leaves the bus. "key" names the pre-shared key for suite 4. Without it, the newest
      key stored for the peer's NFCID3 is used, and failing that the one named "default".

      Without "retry" the call asks once, and fails with peer-error if no call on the peer accepts
      within 2 s. Use "retry" wherever people start the two ends. The call then waits on when the
      peer does not accept, when it ends the handshake with TMN, and when the link is lost before the
      service is established. A failed check and any other ERROR still fail it. After a refusal it
      rests for 250 ms, in which it answers as Recipient and other calls get their turn. The session
      of such an attempt is removed at once. At the timeout the error is peer-error if the peer has
      asked for another service or suite that no call took, and else timeout.

      With "any-key", for suite 4 and in place of "key", the peer may hold any of the caller's keys.
      It implies "retry". A key counts from AddKey until RemoveKey, also while the call waits. If none
      fits, the error is protocol-error. Only the Sender can try keys, so the call never answers as
      Recipient: it refuses the peer's request, and asks at once itself. The peer needs "retry" or
      Accept for that.

      With "once-per-tap" the call passes over a link on which an earlier call of this user with this
      option has succeeded, or failed with protocol-error or peer-error other than by a refusal. So a
      device that is left lying on the reader is served once.

      The Recipient is established as it sends the handshake's last PDU. If the devices part at that
      moment, only its call succeeds.

      Suites 1 and 2 do not authenticate the peer: compare "fingerprint" on both devices, in full.
    -->
    <method name="Connect">
      <arg name="service" type="s" direction="in"/>
      <arg name="suite" type="y" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="session" type="o" direction="out"/>
      <arg name="info" type="a{sv}" direction="out"/>
    </method>

    <!--
      Accept:
      @service: as for Connect
      @suite: as for Connect
      @options: as for Connect, but without "any-key"
      @session: as for Connect
      @info: as for Connect

      Waits until a peer asks for this service and suite, and runs the handshake as Recipient. A
      request goes to the oldest Accept that matches, else to a Connect or Invoke that has not begun
      its own. One that nobody takes within 2 s is refused. A failed handshake fails the call,
      unless "retry" covers its cause.
    -->
    <method name="Accept">
      <arg name="service" type="s" direction="in"/>
      <arg name="suite" type="y" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="session" type="o" direction="out"/>
      <arg name="info" type="a{sv}" direction="out"/>
    </method>

    <!--
      Pair:
      @name: for the new key, as for AddKey
      @options: "timeout", "cancel-id", "reader" (o), "bind-to-connection" (b), "replace" (b)
      @session: the org.nfcsec.Session on which to call Confirm
      @info: as for Connect, and "digits" (s)

      Waits for a peer that pairs too, and returns six digits. Show them, ask whether the other
      device shows the same, and pass the answer to Confirm within 120 s. The key never leaves the
      daemon. Pair needs the permissions for sessions and for keys, and fails with key-exists before
      the tap if the name is taken and "replace" is not given.

      It waits like Connect for "sch" with suite 2 and "retry", and the timeout covers the same. The
      exchange that follows is never tried twice, since each run is a guess for a device in the
      middle. It fails with timeout if the peer is silent for 10 s, and with protocol-error if the
      peer is not pairing or breaks its commitment.
    -->
    <method name="Pair">
      <arg name="name" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="session" type="o" direction="out"/>
      <arg name="info" type="a{sv}" direction="out"/>
    </method>

    <!--
      Cancel:
      @id: the "cancel-id" of a waiting call

      Fails the calling user's waiting calls of that name with cancelled. If there is none, Cancel
      itself fails with invalid-argument. It needs no permission, and overtakes calls that wait for
      polkit. A connection at the bus's limit of pending calls can send it without expecting a reply.
    -->
    <method name="Cancel">
      <arg name="id" type="s" direction="in"/>
    </method>

    <!--
      AddKey:
      @name: 1 to 128 octets of printable text, without a slash, a leading dot, or a space at either end
      @key: 16 to 64 random octets; never a passphrase, because any peer can test guesses offline
      @options: "peer" (ay: the fixed NFCID3 of the device that the key is for), "replace" (b)

      Stores a pre-shared key for the calling user, who may have 4096. It is on the disk when the
      call returns. In every call, names that Unicode holds canonically equivalent, such as the two
      spellings of an accented letter, mean the same key. If files exist for both, each spelling
      means its own.
    -->
    <method name="AddKey">
      <arg name="name" type="s" direction="in"/>
      <arg name="key" type="ay" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
    </method>

    <!--
      RemoveKey:
      @name: the key's name

      Deletes one of the calling user's keys, also a damaged one. Running sessions go on.
    -->
    <method name="RemoveKey">
      <arg name="name" type="s" direction="in"/>
    </method>

    <!--
      ListKeys:
      @keys: for each key "name" (s), "created" (t: Unix seconds) and, if set, "peer" (ay)

      Lists the calling user's keys by name. The keys themselves never come back out. A damaged key
      is left out, and its file is named in the log.
    -->
    <method name="ListKeys">
      <arg name="keys" type="aa{sv}" direction="out"/>
    </method>

    <!--
      OpenDocument:
      @options: the password; "method" (s: auto, pace or bac), "timeout", "cancel-id", "reader", "bind-to-connection"
      @document: the org.nfcsec.Document, which belongs to the caller's uid
      @info: "access" (s: bac, pace-gm or pace-im), "cipher" (s: 3des, aes-128, aes-192 or aes-256); both are "none" for a chip without access control, which only the method auto opens

      Waits for a passport or identity card, and sets up secure messaging. The password is "mrz" (s:
      the printed lines), or "can" (s), or all of "document-number", "date-of-birth" and
      "date-of-expiry" (s; dates as YYMMDD or YYYY-MM-DD). A wrong check digit gives invalid-argument
      before the card is touched. A password that the chip refuses gives access-denied.

      With the method auto, the strongest PACE that the chip offers is used, and BAC if there is none
      or it fails. The timeout covers gaining access too. While the call waits, a linked peer that
      runs no service is released every second, so that the reader can look for the card.

      A card that is no document gives protocol-error. That comes at once if only one reader could
      serve the call. Otherwise, and for a MIFARE card or a tag, the call waits on, and the error
      comes at its timeout.
    -->
    <method name="OpenDocument">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="document" type="o" direction="out"/>
      <arg name="info" type="a{sv}" direction="out"/>
    </method>

    <!--
      Version:

      The daemon's version.
    -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Suites:

      The suites that passed a trial run when the daemon started. 1 is missing where OpenSSL lacks
      P-192 or is limited to its FIPS provider. The list may be empty; the log says why.
    -->
    <property name="Suites" type="ay" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>
</node>
