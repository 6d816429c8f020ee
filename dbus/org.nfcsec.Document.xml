<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    org.nfcsec.Document:

    A passport or identity card in an ICAO 9303 secure session, from OpenDocument. It belongs to the
    caller's uid as a session does, and holds its reader until it is closed. Its calls run in order,
    and 64 may wait.

    It closes on Close, when the card is taken away (link-lost), when the chip breaks secure
    messaging (protocol-error), and after 120 s without a call. Its keys and all that was read are
    then wiped. It stays for 30 s more, and calls fail with the CloseReason.
  -->
  <interface name="org.nfcsec.Document">
    <!--
      ReadFile:
      @name: "COM", "SOD", "DG1" to "DG16", "CardAccess", or a file identifier as four hex digits
      @content: the whole file, with its outer tag

      Reads a file of up to 1 MiB. The errors are no-such-file, and access-denied for a file that the
      chip withholds. A portrait takes several seconds. If the caller leaves, the reading is given up.
    -->
    <method name="ReadFile">
      <arg name="name" type="s" direction="in"/>
      <arg name="content" type="ay" direction="out"/>
    </method>

    <!--
      Transmit:
      @apdu: a plain command, short or extended, with up to 65488 octets of data
      @response: the plain response, ending in its status word

      Sends any command under secure messaging. Verify knows nothing of what is read this way.

      A command is never sent twice. If the card had to be reset to go on at 106 kbit/s, the error is
      failed and the document stays open, with the passport application selected and no file.
    -->
    <method name="Transmit">
      <arg name="apdu" type="ay" direction="in"/>
      <arg name="response" type="ay" direction="out"/>
    </method>

    <!--
      Verify:
      @report: "signature-valid" (b), "trusted" (b), "groups" (a{sb}), "signer" (s), "problem" (s)

      Passive authentication; reads the SOD if that has not been done. "trusted" means that the
      signature is valid and its signer chains to a CSCA in the trust store. "groups" tells, for
      every data group that ReadFile has returned, if it matches its hash in the SOD. "problem" is
      empty if all is well.

      The data is genuine only if "trusted" and its entry in "groups" are both true. Even then the
      chip may be a copy, which AuthenticateChip shows.
    -->
    <method name="Verify">
      <arg name="report" type="a{sv}" direction="out"/>
    </method>

    <!--
      Read:
      @options: "check-chip" (b, true by default), "with-files" (b), "timeout", "cancel-id"
      @document: the holder, the portrait and the verdict. Text that would be empty is left out

      Reads COM, the SOD and the data groups that they list, except DG3 and DG4; checks the signature
      and the chip; and judges. A forged document is no error. The SOD and DG1 must be there, and DG2
      if the SOD lists it. No other file can fail the call: if the chip ends secure messaging over
      one, the session is opened again. Files that were read before are not read again, so after a
      timeout or Cancel another call goes on from there.

      "verdict" (s) is the first that applies of bad-signature, altered, chip-failed, untrusted,
      partly-authenticated and genuine; see nfcsecctl(1). "signature-valid", "trusted", "signer" and
      "problem" are as in Verify, and "access" and "cipher" as in OpenDocument.

      "chip" (s: original, failed or unknown) and "chip-method" (s) are there unless "check-chip" is
      false. "clone-checked" (b) is true if the chip was put to the proof, and so is not unknown.

      "holder" (a{ss}) has format, surname, given-names, date-of-birth, sex, nationality,
      document-code, document-number, issuer, date-of-expiry, optional-data and optional-data-2.
      Dates are YYMMDD. It is left out if DG1 holds no MRZ. "expired" (b) goes by the date of expiry,
      and "wrong-check-digit" (s) names a field of that MRZ. The verdict depends on neither.

      "portrait-data" (ay) is the image, and "portrait" (s) is portrait.jpg or portrait.jp2, by its
      format.

      "groups" (a{ss}) has vouched, altered, unlisted or unverified for each group that was read, and
      skipped, missing, withheld, too-large or unreadable for each that is only listed.
      "com-usable" (b) is false if COM is missing or malformed. With "with-files", "files" (a{say})
      has all that was read, by the names of ReadFile.
    -->
    <method name="Read">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="document" type="a{sv}" direction="out"/>
    </method>

    <!--
      AuthenticateChip:
      @options: "timeout", "cancel-id"
      @result: "chip" (s), "method" (s), "trusted" (b)

      Asks the chip to prove a key that the signed data vouches for, and reads the files that this
      needs. "chip" is "original" if it did, which is worth as much as "trusted" (see Verify). It is
      "failed" if the chip gave no such proof, or withholds or alters a DG14 or DG15 that the SOD
      lists: a copy, or a faulty chip. It is "unknown" if the SOD's signature is bad, or there is no
      key. "method" is "pace-cam", "chip-authentication", "active-authentication", or empty if no
      proof was asked for.

      A lost card, a limit of the reader and a failure of OpenSSL are errors. A second call gives
      the same result. Files can be read afterwards, but another one may be selected.
    -->
    <method name="AuthenticateChip">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="result" type="a{sv}" direction="out"/>
    </method>

    <!--
      Close:

      Releases the card. Calls that are waiting fail with terminated. On a closed document it does
      nothing.
    -->
    <method name="Close"/>

    <!--
      Progress:
      @name: the file
      @done: octets read
      @total: its size

      Comes after each piece of a file.
    -->
    <signal name="Progress">
      <arg name="name" type="s"/>
      <arg name="done" type="u"/>
      <arg name="total" type="u"/>
    </signal>

    <!--
      State:

      "open" or "closed".
    -->
    <property name="State" type="s" access="read"/>

    <!--
      Reader:

      The reader that the card is on.
    -->
    <property name="Reader" type="o" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Owner:

      The owner's uid.
    -->
    <property name="Owner" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      CloseReason:

      An error token once it is closed, else empty.
    -->
    <property name="CloseReason" type="s" access="read"/>
  </interface>
</node>
