<?xml version="1.0" encoding="utf-8"?>
<!-- The frame of org.nfcsec(5). The interfaces are described in dbus/. -->
<refentry>
  <refentryinfo>
    <productname>nfcsecd</productname>
    <date>2026-12-21</date>
    <author><orgname>The nfcsecd developers</orgname></author>
  </refentryinfo>
  <refmeta>
    <refentrytitle>org.nfcsec</refentrytitle>
    <manvolnum>5</manvolnum>
    <refmiscinfo class="manual">File Formats Manual</refmiscinfo>
  </refmeta>
  <refnamediv>
    <refname>org.nfcsec</refname>
    <refpurpose>the D-Bus API of nfcsecd</refpurpose>
  </refnamediv>
  <interfaces/>
  <refsect1>
    <title>See also</title>
    <para><command>nfcsecd</command>(8), <command>nfcsecctl</command>(1),
      <command>busctl</command>(1)</para>
  </refsect1>
</refentry>
