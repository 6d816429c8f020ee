<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    org.nfcsec.Reader:

    One NFC reader. A reader that the configuration names is there even while it is unplugged. One
    that libnfc found by itself goes when it is unplugged. Every user may see the readers.
  -->
  <interface name="org.nfcsec.Reader">
    <!--
      Device:

      Its libnfc connection string, or "pcsc" for all of pcscd's readers together.
    -->
    <property name="Device" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!--
      Name:

      What libnfc calls it, or the names of pcscd's readers between commas. Empty
      until it has been opened.
    -->
    <property name="Name" type="s" access="read"/>

    <!--
      State:

      "unavailable", "searching", "linked" (to a peer) or "document".
    -->
    <property name="State" type="s" access="read"/>

    <!--
      Role:

      "initiator" or "target" while it is linked, else empty.
    -->
    <property name="Role" type="s" access="read"/>

    <!--
      Problem:

      The cause and the remedy while it is unavailable, else empty. The daemon keeps trying.
    -->
    <property name="Problem" type="s" access="read"/>

    <!--
      ProblemToken:

      The kind of Problem, for programs; empty if there is none. It is "opening" until the first
      attempt is over, "closing", "missing" (not there, or unplugged), "permission-denied",
      "in-use", "unsupported" (no device, I2C, or no PC/SC), "no-answer", "worker-failed", or
      "failed" for anything else. Later releases may add more.
    -->
    <property name="ProblemToken" type="s" access="read"/>

    <!--
      Confinement:

      What keeps the process that talks to the reader away from the keys: "seccomp", or "none" if the
      kernel refuses. Empty while it is unavailable.
    -->
    <property name="Confinement" type="s" access="read"/>

    <!--
      SerialSpeed:

      The speed of its serial line, in baud. 0 while it is unavailable, and for other kinds of reader.
    -->
    <property name="SerialSpeed" type="u" access="read"/>

    <!--
      Bitrate:

      The rate of the present link or card, in kbit/s. 0 without one, or if it is not known.
    -->
    <property name="Bitrate" type="u" access="read"/>

    <!--
      Fallbacks:

      How often it has had to slow down, on the line or on the air. A link counts if it is slow because
      a fast one broke or could not be had; devices that part and touch again at once look the same.
    -->
    <property name="Fallbacks" type="u" access="read"/>
  </interface>
</node>
