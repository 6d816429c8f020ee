<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    org.nfcsec.Session:

    One service with one peer. While a peer is there and no service runs, an idle session without an
    owner stands for it. Invoking or accepting a service gives that session to the caller's uid.
    When the service ends the session is closed, and a peer that stays gets a fresh idle
    session.

    Only the owner and root see or use an owned session. The signals below go to those connections
    of the owner that created or have called the session. PropertiesChanged goes to every connection
    of the owner and of root that has ever called the daemon.

    A session ends on Terminate or Abort, when the peer ends it, on an error, when the link is lost, and
    after 120 s without a call, a waiting call or an open channel. A closed session holds no key. It
    stays for 30 s, for up to 120 s while it has unread messages, and for as long as its channel
    has some.

    Each direction has a queue of 256 messages or 1 MiB. A full receive queue makes the peer wait. A
    full send queue refuses SendData with busy.
  -->
  <interface name="org.nfcsec.Session">
    <!--
      Invoke:
      @service: as for Connect
      @suite: as for Connect
      @options: as for Connect, but without "retry"
      @info: as for Connect

      Connect, but with this idle session's peer only.
    -->
    <method name="Invoke">
      <arg name="service" type="s" direction="in"/>
      <arg name="suite" type="y" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="info" type="a{sv}" direction="out"/>
    </method>

    <!--
      SendData:
      @data: one message, of 0 to 65536 octets

      Sends a message on an sch session, and returns once the peer has answered its last frame with
      anything but an error. That does not prove that the peer's user has read it. The longest
      message takes about 24 s at the slowest speeds, so give the call a long enough D-Bus timeout.
      If the caller leaves the bus, a message that has not begun is dropped, and one that has is
      finished.
    -->
    <method name="SendData">
      <arg name="data" type="ay" direction="in"/>
    </method>

    <!--
      RetrieveData:
      @options: "timeout", "cancel-id"
      @data: the oldest unread message

      Waits for a message. It works on a closed session too; once none is left there, it fails with
      the CloseReason.
    -->
    <method name="RetrieveData">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="data" type="ay" direction="out"/>
    </method>

    <!--
      RetrieveSecret:
      @secret: 16 octets

      The shared secret of an open sse session. Connect has returned it already, so that a peer who
      leaves at once cannot take it away.
    -->
    <method name="RetrieveSecret">
      <arg name="secret" type="ay" direction="out"/>
    </method>

    <!--
      Terminate:

      Sends what is queued, ends the service, and returns once the session is closed. If the peer's
      receive queue stays full for 5 s, the queued messages fail with terminated. On a closed
      session it does nothing.
    -->
    <method name="Terminate"/>

    <!--
      PrepareTerminate:

      For a caller that has more to send before its Terminate than the queue holds. SendData still
      works, but from now on the service ends if the peer's receive queue stays full for 5 s.
    -->
    <method name="PrepareTerminate"/>

    <!--
      Abort:

      Like Terminate, also after it, but only a message that has begun is finished. The other queued
      ones, and those in the channel's socket, fail with terminated. What has arrived can still be
      read.
    -->
    <method name="Abort"/>

    <!--
      OpenChannel:
      @channel: a SOCK_SEQPACKET socket

      Gives an sch session a socket in place of SendData and RetrieveData. A packet is a zero octet
      followed by one message; any other packet, or one that is too long, ends the session. A write
      means only that the message is queued. Shutting the socket down for writing, or closing it, is
      Terminate. When the session ends, all that was received can be read before the end of the
      stream, however slowly, unless the daemon stops first. A session gets one channel. One user may
      have 64 open, and hold 16 sockets that it has neither written to nor closed.

      The calling connection must pass file descriptors. On any other, the bus drops the socket with
      what has been written to it, and the session ends.
    -->
    <method name="OpenChannel">
      <arg name="channel" type="h" direction="out"/>
    </method>

    <!--
      Confirm:
      @yes: whether both devices show the same digits

      The user's answer to Manager.Pair, given once. It returns when both sides have said yes and the
      key is stored, which takes up to 120 s; the pairing goes on if the caller stops waiting. If
      either side says no, it fails with declined, which is also the CloseReason. A side says yes only
      once the key is on its disk under a temporary name. If that fails, its call gets storage-error,
      the peer's gets declined, and both keep their old keys.

      A pairing's session takes only Confirm, Terminate and Abort, and closes by itself. If it closes
      before the answer, it stays for 120 s, and Confirm fails with its CloseReason.
    -->
    <method name="Confirm">
      <arg name="yes" type="b" direction="in"/>
    </method>

    <!--
      Established:
      @service: "sse" or "sch"

      The handshake is complete.
    -->
    <signal name="Established">
      <arg name="service" type="s"/>
    </signal>

    <!--
      DataSent:
      @ok: whether it reached the peer's daemon

      A queued message is done with. These come in the order of the messages.
    -->
    <signal name="DataSent">
      <arg name="ok" type="b"/>
    </signal>

    <!--
      DataAvailable:
      @length: its size in octets

      A message has arrived.
    -->
    <signal name="DataAvailable">
      <arg name="length" type="u"/>
    </signal>

    <!--
      Terminated:
      @service: "sse" or "sch"

      The session has closed because one side ended it. The end is not authenticated, so it does not
      prove that all messages have arrived.
    -->
    <signal name="Terminated">
      <arg name="service" type="s"/>
    </signal>

    <!--
      Error:
      @token: the CloseReason
      @message: the cause and the remedy

      The session has closed for any other reason.
    -->
    <signal name="Error">
      <arg name="token" type="s"/>
      <arg name="message" type="s"/>
    </signal>

    <!--
      State:

      "idle", "select", "established-sender", "established-recipient", "confirmed-sse",
      "confirmed-sch" or "closed".
    -->
    <property name="State" type="s" access="read"/>

    <!--
      Service:

      "sse" or "sch"; empty while idle.
    -->
    <property name="Service" type="s" access="read"/>

    <!--
      Suite:

      1, 2 or 4; 0 while idle.
    -->
    <property name="Suite" type="y" access="read"/>

    <!--
      Peer:

      The peer's NFCID3, 10 octets. It is new for each tap unless the peer fixes it.
    -->
    <property name="Peer" type="ay" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Reader:

      The reader that the peer is on.
    -->
    <property name="Reader" type="o" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Owner:

      The owner's uid; 4294967295 while idle.
    -->
    <property name="Owner" type="u" access="read"/>

    <!--
      MaxMessageSize:

      The longest message, in octets.
    -->
    <property name="MaxMessageSize" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      FrameSize:

      The longest frame on the link, in octets: the smaller max-frame of the two devices.
    -->
    <property name="FrameSize" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      CloseReason:

      An error token once the session is closed, else empty.
    -->
    <property name="CloseReason" type="s" access="read"/>

    <!--
      RequestedService:

      "sse" or "sch" while the peer of an idle session asks for that and no call has taken the
      request, which is held for 2 s. Else empty.
    -->
    <property name="RequestedService" type="s" access="read"/>

    <!--
      RequestedSuite:

      The suite of that request, or 0.
    -->
    <property name="RequestedSuite" type="y" access="read"/>
  </interface>
</node>
